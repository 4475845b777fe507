"""The cores and memory that this process may use: the machine's, within any limits set on it."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_UNITS = {"K": 2**10, "M": 2**20, "": 2**20, "G": 2**30, "T": 2**40}


def cores() -> int:
    """The least of the process's affinity, its control groups' quotas and its SLURM allocation."""
    affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if affinity else os.cpu_count() or 1]
    for group in _groups("cpu"):
        share = _numbers(group / "cpu.max") or (
            _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        )
        if len(share) == 2 and min(share) > 0:
            limits.append(math.ceil(share[0] / share[1]))
    return min([*limits, *_slurm_cores()])


def free_memory() -> int:
    """The bytes still to be had: of the machine, of its control groups, and of a SLURM job."""
    import psutil

    free = [psutil.virtual_memory().available]
    for group in _groups("memory"):
        limit = _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes")
        if limit and limit[0] < 2**60:
            used = _numbers(group / "memory.current") or _numbers(group / "memory.usage_in_bytes")
            free.append(limit[0] - max(sum(used) - _file_cache(group), 0))
    if granted := _slurm_memory():
        free.append(granted - psutil.Process().memory_info().rss)
    return max(min(free), 0)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of the process's control groups and their parents, in versions 1 and 2."""
    for line in _text(_MEMBERSHIP).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(path.lstrip("/"))
            root = _CGROUPS / controller if controllers else _CGROUPS
            yield from (root / part for part in (own, *own.parents) if ".." not in part.parts)


def _file_cache(group: Path) -> int:
    """What a group's usage includes, but would give up on demand."""
    found = dict(re.findall(r"^(\w+) (\d+)$", _text(group / "memory.stat"), re.MULTILINE))
    names = ("active_file", "inactive_file")
    return sum(int(found.get(f"total_{name}", found.get(name, 0))) for name in names)


def _slurm_cores() -> list[int]:
    given = (os.environ.get(f"SLURM_CPUS_{name}", "") for name in ("PER_TASK", "ON_NODE"))
    return [int(text) for text in given if text.isdecimal() and int(text)]


def _slurm_memory() -> int:
    """In bytes, and 0 for no limit."""
    for name, count in (("NODE", 1), ("CPU", max(_slurm_cores(), default=1))):
        text = os.environ.get(f"SLURM_MEM_PER_{name}", "").upper()
        if found := re.fullmatch(r"(\d+)([KMGT]?)B?", text):
            return int(found[1]) * _UNITS[found[2]] * count
    return 0


def _numbers(file: Path) -> list[int]:
    """No numbers if the file is missing or says `max`."""
    with contextlib.suppress(ValueError):
        return [int(word) for word in _text(file).split()]
    return []


def _text(file: Path) -> str:
    try:
        return file.read_text()
    except (OSError, UnicodeDecodeError):
        return ""
