"""Adlakha and Fishman's starting rule, on the service and interarrival times of a user's run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.core import checks
from vsim.core.inputs import as_array
from vsim.display import Figures
from vsim.errors import InputError
from vsim.reference.warmup import starting as twin
from vsim.warmup.starting import STARTING_RULES, AdlakhaFishman, StartingRule

_FAR = 5.0  # standard errors between the run's load and rho
_LEAST_TO_JUDGE = 100


@dataclass(frozen=True, repr=False)
class StartPoint(Figures):
    point: int
    """How many completions to pass over. If the rule is never met, it is all of them."""
    status: str
    """`ok`; `too_short` if the rule was never met; `not_finite` if a time is NaN or infinite."""
    job: int | None
    """The index of the job that completes next, and gives the first value, if the run has it."""
    load: float
    """The estimate of the load that met the rule, or else NaN."""
    message: str
    """The status in plain words, and a warning if the run's load is far from rho."""


def start_point(
    service: Any,
    interarrival: Any,
    *,
    rho: float,
    servers: int = 1,
    rule: str | StartingRule | None = None,
    delta: float | None = None,
    m: int | None = None,
    order: str = "arrival",
) -> StartPoint:
    """Where to begin collecting data in one run of a queue whose true load is `rho`.

    `service[i]` is job i's service time, and `interarrival[i]` the time since the arrival before
    it, or since the start. The rule is `adlakha_fishman(delta, m)`, unless `rule` names another.
    It counts completions. With several `servers` their order is worked out for a FIFO queue that
    starts empty; for any other, list the jobs as they completed and say `order="completion"`.

    >>> found = start_point([1, 1, 4, 1], [2, 2, 1, 2], rho=0.8, delta=0.01)
    >>> found.point, found.status
    (3, 'ok')
    """
    method = _rule(rule, delta, m)
    rho = checks.number("rho", rho, above=0, below=1, why="(the load on each server)")
    servers = checks.integer("servers", servers, 1, 10**6)
    by_arrival = checks.choice("order", order, ("arrival", "completion")) == "arrival"
    services, gaps = _times(service, "service"), _times(interarrival, "interarrival")
    if (n := len(services)) != len(gaps):
        raise InputError(
            f"service and interarrival must have a time for each job, and have {n:,} and "
            f"{len(gaps):,}. From arrival times, use numpy.diff(times, prepend=0)"
        )
    if not np.isfinite([services, gaps]).all():
        return StartPoint(n, "not_finite", None, np.nan, "A time is NaN or infinite.")

    jobs = np.arange(n)
    if by_arrival and servers > 1 and n:
        jobs = _known_completions(services, gaps, servers)
    point, load = twin.first_met(
        services[jobs], gaps[jobs], rho, servers, method.delta, method.window
    )
    doubt = _doubt(services / servers, gaps, rho)
    if point < 0:
        never = f"{method.spec} was not met in {n:,} jobs."
        return StartPoint(
            n, "too_short", None, load, f"{never} {doubt or 'Run longer, or raise delta.'}"
        )
    return StartPoint(point, "ok", int(jobs[point]) if point < len(jobs) else None, load, doubt)


def _rule(rule: str | StartingRule | None, delta: float | None, m: int | None) -> StartingRule:
    given: dict[str, Any] = {k: x for k, x in (("delta", delta), ("m", m)) if x is not None}
    if rule is None:
        return AdlakhaFishman(**given)
    if given:
        raise InputError(f"give {' and '.join(given)} in the spec of the rule, or give no rule")
    return STARTING_RULES.one(rule)


def _times(x: Any, name: str) -> np.ndarray:
    times = as_array(x, name)
    if times.ndim != 1:
        raise InputError(f"{name} must be the times of one run, and has the shape {times.shape}")
    if len(negative := np.flatnonzero(times < 0)):
        raise InputError(
            f"{name} must not be negative, and is {times[negative[0]]:g} at {negative[0]}"
        )
    return times


def _known_completions(services: np.ndarray, gaps: np.ndarray, servers: int) -> np.ndarray:
    """The jobs in order of completion, as far as no later arrival could come between them."""
    arrivals = np.cumsum(gaps)
    ends = twin.service_starts(arrivals, services, servers) + services
    order = np.argsort(ends, kind="stable")
    return order[: max(len(order) - servers + 1, np.count_nonzero(ends <= arrivals[-1]))]


def _doubt(work: np.ndarray, gaps: np.ndarray, rho: float) -> str:
    """A wrong rho, or a forgotten `servers`, can meet the rule by chance early in a window."""
    if len(work) < _LEAST_TO_JUDGE or not gaps.any():
        return ""
    excess = (work - rho * gaps) / gaps.max()
    if abs(excess.mean()) <= _FAR * excess.std() / len(excess) ** 0.5 + 1e-12:
        return ""
    return (
        f"The load of the whole run is {work.sum() / gaps.sum():.3g}, far from rho = {rho:g}. "
        "Check rho and servers, and that interarrival holds gaps and not clock times."
    )
