"""How vsim calls JAX: precision set for each call, compiled kernels kept on disk."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import equinox as eqx
import jax
import numpy as np

from vsim.core import kernel_cache
from vsim_kernels import shapes, staging
from vsim_kernels.status import Status

F = TypeVar("F", bound=Callable[..., Any])

PRECISIONS = ("mixed", "double", "single")

COMPILER_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_gpu_enable_triton_gemm": False,  # Triton cannot tile some products of float64
}
# XLA's older emitters compile a third sooner, to code that is mostly as quick.
_SOONER = {"xla_cpu_use_fusion_emitters": False} if staging.TRIED else {}
_STATUS_NAMES = np.array([status.name.lower() for status in Status])


def compiled(function: F) -> F:
    """`jit` for an entry point. Arrays are traced; every other argument is static."""
    return _jit(function, COMPILER_OPTIONS, contextlib.nullcontext)


def compiled_for_one_core(function: F) -> F:
    """As `compiled`, where host threads fill the cores and XLA's own would only get in the way."""
    options = COMPILER_OPTIONS | {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
    return _jit(function, options, staging.on_one_core)


def _jit(function: F, options: dict[str, Any], on_a_cpu: Callable[[], Any]) -> F:
    @functools.wraps(function)
    def traced(*arguments: Any) -> Any:
        if _platform() == "cpu" and not shapes.current().accelerator:
            with on_a_cpu():
                return function(*arguments)
        # Left to itself, a GPU rounds the factors of a float32 product to 10 bits.
        with shapes.using(shapes.ACCELERATOR), jax.default_matmul_precision("highest"):
            return function(*arguments)

    jit: Any = functools.partial(eqx.filter_jit, traced)
    forms = {True: jit(compiler_options=options), False: jit(compiler_options=options | _SOONER)}

    @functools.wraps(traced)
    def call(*arguments: Any) -> Any:
        return forms[_wants_newer(arguments)](*arguments)

    call.lower = lambda *arguments: forms[_wants_newer(arguments)].lower(*arguments)  # type: ignore[attr-defined]
    return cast(F, call)


def _wants_newer(tree: Any) -> bool:
    """Whether any module in `tree` says that it is slower with the older emitters.

    So are those that scatter, and the steps of lines and of several servers.
    """

    def says_so(node: Any) -> bool:
        return getattr(type(node), "_newer_emitters", False)

    return any(map(says_so, jax.tree.leaves(tree, is_leaf=says_so)))


def _platform() -> str:
    """Where this thread's computations go."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    return getattr(chosen, "platform", chosen) or jax.default_backend()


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
