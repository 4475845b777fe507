"""What the benchmarks share.

Each section is a module here with `run(quick: bool) -> list[Target]`. It prints its own tables,
and raises `Disagreement` if the programs that it compares did not do the same work.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from vsim.cli.output import print_table, say

__all__ = ["Disagreement", "Target", "agree", "peak_memory", "print_table", "say", "timed"]


class Disagreement(Exception):
    """Two programs that should give the same answer did not."""


@dataclass(frozen=True)
class Target:
    """A measured figure, and the bound that it should meet."""

    name: str
    value: float
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        return (self.least is None or self.value >= self.least) and (
            self.most is None or self.value <= self.most
        )


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest of several runs, in seconds, and the last result. Warm `work` up first."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def agree(what: str, gap: float, standard_error: float, limit: float = 4.5) -> None:
    """Insist that two estimates differ by no more than chance allows."""
    if not abs(gap) <= limit * standard_error:
        raise Disagreement(f"{what}: off by {gap:.3g}, with standard error {standard_error:.3g}")


def peak_memory(code: str) -> float:
    """The peak resident memory, in MB, of a fresh Python that runs `code`."""
    # Linux's ru_maxrss starts from the parent's, so ask for the process's own high-water mark.
    report = (
        "import resource, sys\n"
        "if sys.platform == 'linux':\n"
        "    print(int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) * 1024)\n"
        "else:\n"
        "    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    command = [sys.executable, "-c", f"{code}\n{report}"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) / 1e6
