"""Wolff's Gamma method: the integrated autocorrelation time, to a window that the data choose."""

import jax.numpy as jnp
import numpy as np

from vsim_kernels.estimators.pairs import first_products
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, running_sum

LEAST_LENGTH = 4


def gamma(series: Series, factor: float, student: bool) -> Fit:
    # With u = W / e the test is u exp(-u) < sqrt(W / n), which any W above n exp(-2) passes.
    n, most = series.length, int(series.capacity * np.exp(-2)) + 2
    products, w = first_products(series, most + 1), jnp.arange(1.0, most + 1)
    excess = running_sum(products[1:] / jnp.maximum(n - w, 1)) * (n / products[0])
    excess = jnp.maximum(excess, jnp.finfo(excess.dtype).eps)  # of tau over 1 / 2
    decay = factor / jnp.log(1 + 1 / excess)
    passes = (jnp.exp(-w / decay) < decay / jnp.sqrt(w * n)) | (w >= n // 2 - 1)
    window = jnp.where(passes, w, most).min()
    tau, span = 0.5 + excess[window.astype(int) - 1], 2 * window + 1
    return Fit.of(
        series.mean(),
        2 * tau * (1 + span / n) * products[0] / n / n,
        n / span if student else np.inf,
        enough=n >= LEAST_LENGTH,
        details={"window": window, "tau": tau},
    )
