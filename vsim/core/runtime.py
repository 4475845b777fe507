"""How vsim calls JAX: precision set for each call, compiled kernels kept on disk."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import equinox as eqx
import jax
import numpy as np
import platformdirs
from jax.experimental.compilation_cache import compilation_cache

from vsim_kernels.status import Status

F = TypeVar("F", bound=Callable[..., Any])

PRECISIONS = ("mixed", "double", "single")

_STATUS_NAMES = np.array([status.name.lower() for status in Status])
_CACHE_BYTES = 2**30


def compiled(function: F) -> F:
    """`jit` for an entry point. Arrays are traced; every other argument is static."""
    options = {"xla_cpu_prefer_vector_width": 512}
    return eqx.filter_jit(function, compiler_options=options)  # type: ignore[call-overload]


def status_names(codes: Any) -> np.ndarray:
    return _STATUS_NAMES[np.asarray(codes)]


@contextlib.contextmanager
def scope(precision: str = "double") -> Iterator[None]:
    """Wrap every call into a kernel in this, in each thread. It leaves JAX as it found it."""
    with (
        _disk_cache,
        jax.enable_x64(precision != "single"),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.debug_nans(False),
    ):
        yield


def cache_folder() -> Path | None:
    """Where compiled kernels are kept: `VSIM_CACHE`, or the user's cache. None if `off`."""
    setting = os.environ.get("VSIM_CACHE")
    if setting == "off":
        return None
    folder = Path(setting) if setting else platformdirs.user_cache_path("vsim") / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


class _DiskCache:
    """Points JAX's persistent cache at vsim's folder while any thread is inside a call.

    A cache that the user has set up is left alone.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._saved: dict[str, Any] = {}

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            current = jax.config.values if self._users == 1 else None
            if current and not current["jax_compilation_cache_dir"] and (folder := cache_folder()):
                settings = {
                    "jax_compilation_cache_dir": str(folder),
                    "jax_persistent_cache_min_compile_time_secs": 0.05,
                    "jax_compilation_cache_max_size": _CACHE_BYTES,
                }
                self._saved = {name: current[name] for name in settings}
                self._apply(settings)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0 and self._saved:
                self._apply(self._saved)
                self._saved = {}

    @staticmethod
    def _apply(settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            jax.config.update(name, value)
        compilation_cache.reset_cache()


_disk_cache = _DiskCache()
