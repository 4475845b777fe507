"""A plug-in with one function of each kind, each of which has a known answer."""

import jax.numpy as jnp

import vsim
from vsim import extend


def stationary(u, rho):
    return jnp.maximum(jnp.log(rho / u[0]), 0) * rho / (1 - rho)


@vsim.register(
    "process", variates=2, start=0, steady=stationary, mean=lambda rho: rho**2 / (1 - rho)
)
def my_queue(delay, u, rho):
    """Delay in the M/M/1 queue."""
    service, gap = rho * extend.exponential(u[0]), extend.exponential(u[1])
    return jnp.maximum(delay + service - gap, 0), delay


@vsim.register("estimator")
def my_batches(series, batches=4):
    """Batch means."""
    means = extend.batch_means(series, batches)
    return series.mean() + means.mean(), means.var(ddof=1) / batches, batches - 1


@vsim.register("warmup")
def first_above(series):
    """Drop all before the first value above the mean."""
    return jnp.argmax(series.aligned() > 0)


@vsim.register("selection")
def equal_shares(runs, each=4):
    """The best mean of `each` values."""
    runs.extend(each)
    return runs.means
