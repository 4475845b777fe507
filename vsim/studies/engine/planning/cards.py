"""NVIDIA cards that XLA can compile for on a machine that has none."""

import importlib
import os
import pkgutil
from typing import Any, NamedTuple

import jax

from vsim.errors import InputError

_MISSING = (
    "a plan for {name} needs XLA's CUDA compiler, which runs on Linux without a GPU: "
    "install vsim's extra `plan`, or pip install 'jax[cuda13-local]=={jax}' nvidia-cuda-nvcc, "
    "which brings the CUDA plug-in jax-cuda13-plugin"
)
_UNCHECKED = "JAX_SKIP_CUDA_CONSTRAINTS_CHECK"


class Card(NamedTuple):
    gigabytes: int
    capability: tuple[int, int]
    multiprocessors: int
    lanes: int
    """Of single precision, in a multiprocessor."""
    threads: int
    """Resident in a multiprocessor."""
    shared_kilobytes: int
    cache_megabytes: int
    gigahertz: float
    gigabytes_a_second: int

    @property
    def memory(self) -> int:
        """The three quarters that JAX takes for itself."""
        return 3 * self.gigabytes * 2**30 // 4


CARDS = {
    "a100": Card(40, (8, 0), 108, 64, 2048, 164, 40, 1.41, 1555),
    "a100-80gb": Card(80, (8, 0), 108, 64, 2048, 164, 40, 1.41, 2039),
    "h100": Card(80, (9, 0), 132, 128, 2048, 228, 50, 1.98, 3352),
    "h200": Card(141, (9, 0), 132, 128, 2048, 228, 50, 1.98, 4800),
    "rtx4090": Card(24, (8, 9), 128, 128, 1536, 100, 72, 2.52, 1008),
}


def compile_only_device(name: str) -> Any:
    from jax.experimental import topologies

    def device() -> Any:
        settings = {"target_config": _target(name), "topology": "1x1x1"}
        return topologies.get_topology_desc(name, platform="cuda", **settings).devices[0]

    try:
        return device()
    except RuntimeError:
        _load_plug_in(name)
    try:
        return device()
    except RuntimeError as error:
        raise missing(name, error) from None


def missing(name: str, error: Exception | None = None) -> InputError:
    cause = f". What is installed fails: {str(error).strip().splitlines()[0]}" if error else ""
    return InputError(_MISSING.format(name=name, jax=jax.__version__) + cause)


def _load_plug_in(name: str) -> None:
    """The plug-in declines to load without a GPU and its libraries, but compiling needs neither."""
    try:
        found = pkgutil.iter_modules(importlib.import_module("jax_plugins").__path__)
        newest = max(module.name for module in found if module.name.startswith("xla_cuda"))
    except (ImportError, ValueError):
        raise missing(name) from None
    before = os.environ.get(_UNCHECKED)
    os.environ[_UNCHECKED] = "1"
    try:
        importlib.import_module(f"jax_plugins.{newest}").initialize()
    except (ImportError, OSError, RuntimeError) as error:
        raise missing(name, error) from None
    finally:
        if before is None:
            del os.environ[_UNCHECKED]
        else:
            os.environ[_UNCHECKED] = before


def _target(name: str) -> str:
    """The card as XLA's GpuTargetConfigProto."""
    card = CARDS[name]
    figures = {
        "threads_per_warp": 32,
        "threads_per_block_limit": 1024,
        "threads_per_core_limit": card.threads,
        "registers_per_block_limit": 2**16,
        "registers_per_core_limit": 2**16,
        "shared_memory_per_block": 48 * 1024,
        "shared_memory_per_block_optin": (card.shared_kilobytes - 1) * 1024,
        "shared_memory_per_core": card.shared_kilobytes * 1024,
        "block_dim_limit_x": 2**31 - 1,
        "block_dim_limit_y": 2**16 - 1,
        "block_dim_limit_z": 2**16 - 1,
        "core_count": card.multiprocessors,
        "fpus_per_core": card.lanes,
        "clock_rate_ghz": card.gigahertz,
        "l2_cache_size": card.cache_megabytes * 2**20,
        "memory_bandwidth": card.gigabytes_a_second * 10**9,
        "device_memory_size": card.gigabytes * 2**30,
        "cuda_compute_capability": "{{ major: {} minor: {} }}".format(*card.capability),
    }
    listed = " ".join(f"{key}: {value}" for key, value in figures.items())
    return (
        f'gpu_device_info {{ {listed} }} platform_name: "CUDA" '
        f'dnn_version_info {{ major: 9 minor: 10 }} device_description_str: "{name}"'
    )
