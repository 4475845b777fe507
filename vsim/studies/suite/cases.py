"""The processes, starts and lengths of each version of the suite.

A version never changes once it is released. Other cases make another version.
"""

from typing import NamedTuple

HELD_OUT, TUNED = "held out", "tuned"
"""The sets of cases: those that had no part in tuning either `auto`, and those that had."""


class Case(NamedTuple):
    set: str
    process: str
    start: str


class Edition(NamedTuple):
    lengths: tuple[int, ...]
    cases: tuple[Case, ...]


def _cases(set: str, start: str, *processes: str) -> tuple[Case, ...]:
    return tuple(Case(set, process, start) for process in processes)


_SERVERS = "mmc(rho=0.9, servers=4, output=sojourn)"
_LINE = "tandem(arrival=0.9, service=(1, 1), queue=10, output=jobs)"
_BURSTY = "mm1(rho=0.7, service_law=hyperexponential(cv=2))"

VERSIONS: dict[int, dict[str, Edition]] = {
    1: {
        "estimators": Edition(
            (1024, 8192),
            _cases(HELD_OUT, "steady", _SERVERS, _LINE, _BURSTY, "mm1(rho=0.8, discipline=lifo)")
            + _cases(HELD_OUT, "steady", "inventory", "interactive")
            + _cases(HELD_OUT, "steady", "arma(ar=0.98, ma=-0.9)", "arma(ar=(0, 0, 0, 0.9))")
            + _cases(HELD_OUT, "empty", _SERVERS, _LINE)
            + _cases(TUNED, "steady", "normal", "ar1(phi=0.9)", "ar1(phi=0.99)")
            + _cases(TUNED, "steady", "arma(ar=(0.99, -0.9))", "ear1(phi=0.9)")
            + _cases(TUNED, "steady", "mm1(rho=0.5)", "mm1(rho=0.8)", "mm1(rho=0.9)")
            + _cases(TUNED, "empty", "mm1(rho=0.9)", "ar1(phi=0.9, initial=23)"),
        ),
        "warmups": Edition(
            (512, 2048),
            _cases(HELD_OUT, "empty", _SERVERS, _LINE, _BURSTY, "interactive")
            + _cases(HELD_OUT, "empty", "arma(ar=0.98, ma=-0.9, initial=50)")
            + _cases(HELD_OUT, "empty", "arma(ar=(0, 0, 0, 0.9), initial=20)")
            + _cases(HELD_OUT, "steady", _LINE)
            + _cases(TUNED, "empty", "mm1(rho=0.8)", "mm1(rho=0.9)")
            + _cases(TUNED, "empty", "ar1(phi=0.9, initial=23)", "ar1(phi=0.99, initial=35)")
            + _cases(TUNED, "steady", "ar1(phi=0.9)"),
        ),
    }
}
LATEST = max(VERSIONS)
