"""A user's plug-in, of functions and of classes. Stored folders hold its digest: never edit it."""

import jax.numpy as jnp

import vsim
from vsim import extend
from vsim.extend import (
    Cut,
    Fit,
    Status,
    batch_means,
    exponential,
    lag_products,
    normal,
    running_sum,
)


@vsim.register("process", mean=lambda rho: rho**2 / (2 * (1 - rho)))
def md1(delay, u, rho):
    return jnp.maximum(delay + rho - exponential(u[0]), 0), delay


@vsim.register("estimator")
def padded_batches(series, batches=4, factor=1.2):
    means = batch_means(series, batches)
    return series.mean(), factor * means.var(ddof=1) / batches, batches - 1


@vsim.register("warmup")
def first_above(series):
    return jnp.argmax(running_sum(series.aligned())[:16] > 0)


@vsim.register("selection")
def equal_shares(runs, each=4):
    runs.extend(each)
    return runs.means


@vsim.register
class LagOne(extend.Estimator):
    floor: float = 0.1

    def fit(self, series: extend.Series) -> extend.Fit:
        products = lag_products(series, 2)
        variance = jnp.maximum(products[0] + 2 * products[1], self.floor) / series.length**2
        return Fit.of(series.mean(), variance, 30)


@vsim.register
class FirstTenth(extend.Rule):
    def cut(self, series):
        return Cut(series.length // 10, Status.OK)


class _Noise(extend.Recursion):
    widths = (1, 1)

    def initial(self, u):
        return jnp.zeros_like(u[0], float)

    def innovations(self, u):
        return [normal(u[0])]

    def step(self, state, innovation):
        state = 0.5 * state + innovation[0]
        return state, state


@vsim.register
class Noise(extend.Process):
    mean = 0.0

    def model(self, steady):
        return _Noise()


@vsim.register
class Twice(extend.Procedure):
    def choose(self, runs):
        runs.extend(2)
        return runs.means
