"""How vsim calls JAX: precision set for each call, compiled kernels kept on disk."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import equinox as eqx
import jax
import numpy as np

from vsim.core import kernel_cache
from vsim_kernels import staging
from vsim_kernels.status import Status

F = TypeVar("F", bound=Callable[..., Any])

PRECISIONS = ("mixed", "double", "single")

_OPTIONS: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
if staging.TRIED:  # XLA's older emitters take a third less time, and their code is as quick
    _OPTIONS["xla_cpu_use_fusion_emitters"] = False
_STATUS_NAMES = np.array([status.name.lower() for status in Status])


def compiled(function: F) -> F:
    """`jit` for an entry point. Arrays are traced; every other argument is static."""
    return eqx.filter_jit(function, compiler_options=_OPTIONS)  # type: ignore[call-overload]


def compiled_for_one_core(function: F) -> F:
    """As `compiled`, where host threads fill the cores and XLA's own would only get in the way."""
    options = _OPTIONS | {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}

    @functools.wraps(function)
    def traced(*arguments: Any) -> Any:
        with staging.on_one_core():
            return function(*arguments)

    return eqx.filter_jit(traced, compiler_options=options)  # type: ignore[call-overload]


def status_names(codes: Any) -> np.ndarray:
    return _STATUS_NAMES[np.asarray(codes)]


@contextlib.contextmanager
def scope(precision: str = "double") -> Iterator[None]:
    """Wrap every call into a kernel in this, in each thread. It leaves JAX as it found it."""
    with (
        kernel_cache.in_use,
        jax.enable_x64(precision != "single"),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.debug_nans(False),
    ):
        yield
