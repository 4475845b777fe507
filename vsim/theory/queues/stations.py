"""Steady-state formulas for one station."""

import math

import numpy as np
from scipy import special

from vsim.theory.queues.laws import Law
from vsim.theory.queues.line import Averages, Station

_MOST_PLACES = 1024  # of a finite M/G/1 queue, whose solution takes quadratic time
_MOST_FOUND = 600  # jobs in a GI/M/c queue, whose solution takes cubic time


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
    load = arrival * station.service / station.servers
    law, single = station.law, station.servers == 1
    if station.queue is not None:
        if gaps.exponential and station.queue == 0:
            return _erlang_loss(arrival, station)
        if gaps.exponential and single and station.queue <= _MOST_PLACES:
            return _finite_mg1(arrival, station.queue, load, law)
        return _gi_m_c(arrival, gaps, station, station.queue)
    if gaps.exponential and law.exponential:
        return Averages(occupancy(load, station.servers)[-1] * load / (1 - load), arrival)
    if gaps.exponential and single:  # Pollaczek and Khinchine
        return Averages(load**2 * (1 + law.variation) / (2 * (1 - load)), arrival)
    if law.exponential and single:
        chance = waiting_chance(gaps, load)
        return Averages(load * chance / (1 - chance), arrival)
    if gaps.variation == law.variation == 0:
        return Averages(0.0, arrival)
    if law.exponential:  # the queue's tail is geometric, at the rate of one fast server's
        decay = max(waiting_chance(gaps, load), 0.01)
        found = _gi_m_c(arrival, gaps, station, math.ceil(math.log(1e-14) / math.log(decay)))
        return found and Averages(found.waiting, arrival)
    return None


def _gi_m_c(arrival: float, gaps: Law, station: Station, places: int) -> Averages | None:
    """From the number that each arrival finds. Services end at some ticks of a Poisson clock."""
    servers, jobs = station.servers, np.arange(station.servers + places + 1)
    if gaps.exponential or not station.law.exponential or len(jobs) > _MOST_FOUND:
        return None
    ticks = np.arange(2 * places + 40 * servers + 40)  # enough to empty the station
    more = gaps.more_events(station.rate / arrival, ticks)
    ending = np.minimum(jobs, servers) / servers
    after, moves = np.eye(len(jobs))[np.minimum(jobs + 1, jobs[-1])], np.zeros((len(jobs),) * 2)
    for chance in -np.diff(more[more > 1e-18], prepend=1, append=0):
        moves += chance * after
        ended = after * ending
        after += np.roll(ended, -1, axis=1) - ended
    balance = moves.T - np.eye(len(jobs)) + 1
    found = np.maximum(np.linalg.solve(balance, np.ones(len(jobs))), 0)
    waiting = arrival * found[:-1] @ np.maximum(jobs[:-1] + 1 - servers, 0) / station.rate
    return Averages(waiting, arrival * found[:-1].sum(), arrival * found[-1])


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
    return Averages(float(waiting), arrival * admitted, arrival * (1 - admitted))
