"""Six kinds of study in vsim, each beside a plain parallel Numba loop. Both use every core."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import stats

import vsim
from bench.baselines import loops
from bench.common import Target, agree, print_table, timed

_LEVEL = 0.9
_TANDEM = "tandem(arrival=1, service=(1.25, 1.25, 1.25), output=sojourn)"
_LINE = "tandem(arrival=4.5, service=(5, 5), queue=15, output=jobs, every=0.5)"


class Pair(NamedTuple):
    """Two programs that give the share of some replications that came out right."""

    ours: Callable[[int], float]
    theirs: Callable[[int], float]
    reps: int
    least: float
    """The target for Numba's time over vsim's."""


def _coverage(process: str, n: int, estimator: str, **options: str) -> Callable[[int], float]:
    def study(reps: int) -> float:
        return vsim.study(process, n, estimator, levels=_LEVEL, reps=reps, **options)["coverage"][0]

    return study


def _from_empty(process: str, n: int, **options: str) -> Callable[[int], float]:
    return _coverage(process, n, "nobm(batches=20)", start="empty", **options)


def _selection(reps: int) -> float:
    systems = ["normal(mean=0)"] * 9 + ["normal(mean=0.3)"]
    goal = {"delta": 0.3, "pstar": _LEVEL, "best": "max"}
    return vsim.selection_study(systems, "kn(n0=20)", reps=reps, **goal)["pcs"][0]


def _numba(loop: Callable[..., int], *settings: float) -> Callable[[int], float]:
    return lambda reps: loops.share(loop, reps, *settings)


_T8, _T19 = stats.t.ppf((1 + _LEVEL) / 2, [8, 19])

PAIRS = {
    "mser": Pair(
        _from_empty("mm1(rho=0.8)", 4000, warmups="mser"),
        _numba(loops.mser, 4000, _T19),
        16384,
        1.0,
    ),
    "area": Pair(
        _coverage("ar1(phi=0.9)", 4096, "area(batches=8)"),
        _numba(loops.area, 4096, 8, _T8),
        16384,
        1.2,
    ),
    "tandem": Pair(_from_empty(_TANDEM, 4000), _numba(loops.tandem, 4000, _T19, 12.0), 16384, 1.2),
    "line": Pair(_from_empty(_LINE, 2000), _numba(loops.line, 2000, _T19, 11.645793), 4096, 1.0),
    "computer": Pair(
        _from_empty("interactive", 2000), _numba(loops.computer, 2000, _T19, 3.7678), 4096, 0.7
    ),
    "kn": Pair(_selection, _numba(loops.kn, 10, 0.3, loops.kn_constant(10, _LEVEL)), 16384, 0.3),
}


def run(quick: bool) -> list[Target]:
    rows = [[name, *_compare(name, pair, quick)] for name, pair in PAIRS.items()]
    print_table(["study", "vsim's share", "Numba's share", "vsim, s", "Numba, s", "ratio"], rows)
    return [
        Target(f"{name}, Numba's time over vsim's", row[-1], least=pair.least)
        for (name, pair), row in zip(PAIRS.items(), rows, strict=True)
    ]


def _compare(name: str, pair: Pair, quick: bool) -> list[float]:
    reps = pair.reps // 8 if quick else pair.reps

    programs = [functools.partial(program, reps) for program in (pair.ours, pair.theirs)]
    ours, theirs = (program() for program in programs)
    times = [[timed(program, 1)[0] for program in programs] for _ in range(1 if quick else 7)]
    our_time, their_time = map(min, zip(*times, strict=True))  # in turn: a busy machine slows both
    agree(name, ours - theirs, math.sqrt((ours * (1 - ours) + theirs * (1 - theirs)) / reps))
    return [ours, theirs, our_time, their_time, their_time / our_time]
