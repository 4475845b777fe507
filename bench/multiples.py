"""Every warm-up rule and estimator, as a multiple of the time of plain batch means."""

from collections.abc import Callable, Iterator

import vsim
from bench.common import Target, print_table, say, timed
from vsim.families import FAMILIES

_PROCESS, _PLAIN = "mm1(rho=0.8)", "nobm(batches=32)"
_AREA, _OBM = "area(batches=8)", "obm(size=100)"
_SIZES = (3001, 4096)
_LIMITS = {
    (None, "auto"): 1.8,
    (None, _AREA): 1.8,
    (None, "area_nobm(batches=20)"): 1.8,
    ("mser", _PLAIN): 3,
    ("crossings", _AREA): 4,
    ("schriber", _AREA): 4,
    ("auto", "auto"): 7,
}
_SETTINGS = {"batches": 20, "window": 100, "size": 100}
_OTHERS = ("maximum", "spectral", "obm", "autoregressive", "kevork")  # `field` has the newer ones
_COSTLY = ("fishman",)  # it refits as its samples grow


def _cells() -> Iterator[tuple[str | None, str, float | None]]:
    """Each rule and estimator that is timed together, and the most that they should cost."""
    for (rule, estimator), most in _LIMITS.items():
        yield rule, estimator, most
    for member in FAMILIES["warmups"]:
        if member.name not in ("auto", "red", "chodera"):
            rule = "fixed(count=100)" if member.name == "fixed" else member.name
            yield rule, "auto", None if rule in _COSTLY else 5
            if rule not in _COSTLY:
                yield rule, _OBM, 6
    for member in FAMILIES["estimators"]:
        if member.name in _OTHERS:
            setting = f"({_SETTINGS[member.swept]})" if member.swept else ""
            yield None, member.name + setting, None


def multiple(n: int, rule: str | None, estimator: str, reps: int) -> float:
    """The two are timed in turn, so that a busy machine slows both."""

    def study(rule: str | None, estimator: str) -> Callable[[], object]:
        return lambda: vsim.study(_PROCESS, n, estimator, warmups=rule, start="empty", reps=reps)

    pair = study(rule, estimator), study(None, _PLAIN)
    times = [[timed(work, 1)[0] for work in pair] for _ in range(4)]  # the first may compile
    ours, plain = map(min, zip(*times, strict=True))
    return ours / plain


def run(quick: bool) -> list[Target]:
    say(f"On `{_PROCESS}` from empty, over the time of the same paths with `{_PLAIN}` alone.")
    rows, targets = [], []
    for rule, estimator, most in list(_cells())[: 1 if quick else None]:
        ratios = [multiple(n, rule, estimator, 256 if quick else 8192) for n in _SIZES]
        rows.append([rule or "none", estimator, *ratios])
        if most:
            targets.append(Target(f"{rule or 'no rule'} and {estimator}", max(ratios), most=most))
    print_table(["rule", "estimator", *(f"n = {n:,}" for n in _SIZES)], rows, left=2)
    return targets
