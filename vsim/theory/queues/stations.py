"""Steady-state formulas for one station."""

import numpy as np
from scipy import special

from vsim.theory.queues.laws import Law
from vsim.theory.queues.line import Averages, Station

_MOST_PLACES = 1024  # of a finite M/G/1 queue, whose solution takes quadratic time


def occupancy(load: float, servers: int) -> np.ndarray:
    """M/M/c: the chances of 0 to c - 1 jobs, then of c or more (Erlang's C formula)."""
    jobs = np.arange(servers + 1)
    logs = jobs * np.log(load * servers) - special.gammaln(jobs + 1)
    logs[-1] -= np.log1p(-load)
    return special.softmax(logs)


def waiting_chance(gaps: Law, load: float) -> float:
    """GI/M/1: the root in (0, 1) of s = A(mu (1 - s)), with A the transform of the gaps."""
    from scipy import optimize

    if gaps.exponential:
        return load

    def excess(idle: float) -> float:
        return gaps.some_events(idle / load) / idle - 1

    if excess(1.0) >= 0:  # the chance is below rounding
        return 0.0
    return 1 - optimize.brentq(excess, 1e-30, 1.0, xtol=1e-300, rtol=1e-15, maxiter=500)


def averages(arrival: float, gaps: Law, station: Station) -> Averages | None:
    """The long-run figures of a station by itself, or None if no formula gives them."""
    load, law, single = arrival / station.rate, station.law, station.servers == 1
    if station.queue is not None:
        if gaps.exponential and station.queue == 0:
            return _erlang_loss(arrival, station)
        if gaps.exponential and single and station.queue <= _MOST_PLACES:
            return _finite_mg1(arrival, station.queue, load, law)
        return None
    if gaps.exponential and law.exponential:
        return Averages(occupancy(load, station.servers)[-1] * load / (1 - load), arrival)
    if gaps.exponential and single:  # Pollaczek and Khinchine
        return Averages(load**2 * (1 + law.variation) / (2 * (1 - load)), arrival)
    if law.exponential and single:
        chance = waiting_chance(gaps, load)
        return Averages(load * chance / (1 - chance), arrival)
    if gaps.variation == law.variation == 0:
        return Averages(0.0, arrival)
    return None


def _erlang_loss(arrival: float, station: Station) -> Averages:
    """M/G/c with no waiting places: Erlang's B formula, which holds for any service law."""
    busy = np.arange(station.servers + 1)
    law = special.softmax(busy * np.log(arrival * station.service) - special.gammaln(busy + 1))
    return Averages(0.0, arrival * law[:-1].sum(), arrival * law[-1])


def _finite_mg1(arrival: float, places: int, load: float, law: Law) -> Averages:
    """From the number that a departure leaves behind, which crosses each level both ways alike."""
    more = law.more_events(load, np.arange(places + 1))
    none = max(1 - more[0], 1e-100)
    left = np.zeros(places + 1)
    left[0] = 1
    for level in range(places):
        left[level + 1] = (left[0] * more[level] + left[1 : level + 1] @ more[level:0:-1]) / none
        left /= left.sum()
    admitted = min(1 / (left[0] + load), 1.0)
    waiting = admitted * left[1:] @ np.arange(places) + (1 - admitted) * places
    return Averages(waiting, arrival * admitted, arrival * (1 - admitted))
