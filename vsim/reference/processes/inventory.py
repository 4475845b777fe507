"""Costs of an (s, S) inventory, period by period."""

import numpy as np

from vsim.reference.random import Variates


def costs(
    variates: Variates,
    n: int,
    stock: np.ndarray,
    policy: tuple[int, int],
    prices: tuple[float, float, float, float],
    demand: np.ndarray,
    review_at_end: bool,
) -> np.ndarray:
    """`n` periods from each replication's `stock`. `demand` holds the chances of 0, 1, 2, ..."""
    (s, S), (setup, unit, holding, shortage) = policy, prices
    demands = np.searchsorted(np.cumsum(demand)[:-1], variates.steps(n, 1)[0])

    def review(stock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ordered = (S - stock) * (stock < s)
        return stock + ordered, setup * (ordered > 0) + unit * ordered

    if review_at_end:  # an order that is due at the start belongs to the period before
        stock, _ = review(stock)
    x = np.empty((n, variates.reps))
    for t in range(n):
        stock, x[t] = review(stock)
        stock = stock - demands[t]
        x[t] += holding * np.maximum(stock, 0) + shortage * np.maximum(-stock, 0)
        if review_at_end:
            stock, order = review(stock)
            x[t] += order
    return x.T
