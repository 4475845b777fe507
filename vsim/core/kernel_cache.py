"""Compiled kernels on disk, so that a second process does not compile them again.

JAX makes the keys and the entries. Its own store writes in place, so a kill or a full disk leaves
a torn entry that warns and is never mended. This store writes an entry whole or not at all, takes
no lock, and treats every failure as a miss.
"""

import contextlib
import contextvars
import importlib
import os
import secrets
import threading
import time
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import platformdirs
from jax.experimental.compilation_cache import compilation_cache

_MOST_BYTES = 2**30
_ABANDONED_SECONDS = 3600
_ENTRY, _UNFINISHED = ".kernel", ".kernel-part"
_bypassed = contextvars.ContextVar("bypassed", default=False)


@contextlib.contextmanager
def bypassed() -> Iterator[None]:
    """For code that is compiled for an absent device, and so could not be loaded again."""
    token = _bypassed.set(True)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Error reading persistent")  # of the user's cache
            yield
    finally:
        _bypassed.reset(token)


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
    return folder


class Store:
    """Entries with a checksum, of which the least recently used make way for new ones."""

    def __init__(self, folder: Path, most_bytes: int = _MOST_BYTES) -> None:
        self._path, self._most_bytes = folder, most_bytes  # JAX reads `_path`

    def get(self, key: str) -> bytes | None:
        if _bypassed.get():
            return None
        file = self._path / f"{key}{_ENTRY}"
        try:
            data = file.read_bytes()
        except OSError:
            return None
        if len(data) <= 4 or data[:4] != _checksum(data[4:]):
            return None
        with contextlib.suppress(OSError):
            os.utime(file)
        return data[4:]

    def put(self, key: str, value: bytes) -> None:
        if _bypassed.get():
            return
        scratch = self._path / f"{secrets.token_hex(8)}{_UNFINISHED}"
        with contextlib.suppress(OSError):
            try:
                scratch.write_bytes(_checksum(value) + value)
                scratch.replace(self._path / f"{key}{_ENTRY}")
            finally:
                scratch.unlink(missing_ok=True)
            self._evict()

    def _evict(self) -> None:
        entries = []
        for entry in os.scandir(self._path):
            with contextlib.suppress(OSError):  # another process may have removed it
                status = entry.stat()
                age = time.time() - status.st_mtime
                if entry.name.endswith(_ENTRY):
                    entries.append((age, status.st_size, entry.path))
                elif entry.name.endswith(_UNFINISHED) and age > _ABANDONED_SECONDS:
                    os.unlink(entry.path)
        total = 0
        for _, size, path in sorted(entries):
            total += size
            if total > self._most_bytes:
                Path(path).unlink(missing_ok=True)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


class _InUse:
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
                }
                self._saved = {name: current[name] for name in settings}
                self._apply(settings)
                # JAX has no public way to give it a store. If it ever moves this module or stops
                # reading these two, it falls back on its own, in the same folder.
                with contextlib.suppress(ImportError):
                    private = importlib.import_module("jax._src.compilation_cache")
                    vars(private).update(_cache=Store(folder), _cache_initialized=True)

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


in_use = _InUse()
