"""Flyvbjerg and Petersen's blocking, at the block size of Lee and others."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, partial_sums
from vsim_kernels.staging import once


def blocking(series: Series, student: bool) -> Fit:
    n, sums = series.length, once(lambda: partial_sums(series))
    sizes = 2 ** np.arange(max(series.capacity // 2, 1).bit_length())
    blocks = jnp.asarray(n // sizes)
    typical = sums[blocks * sizes] / blocks

    def squares(level: int) -> Array:
        totals = jnp.diff(sums[:: sizes[level]])
        inside = jnp.arange(len(totals)) < blocks[level]
        return jnp.where(inside, (totals - typical[level]) ** 2, 0.0).sum()

    k, size = blocks.astype(float), sizes.astype(float)
    variances = jnp.stack([squares(level) for level in range(len(sizes))]) / size**2 / k / (k - 1)
    passes = (k >= 2) & (size**3 > 2.0 * n * (variances / variances[0]) ** 2)
    chosen = jnp.argmax(passes)
    return Fit.of(
        series.mean(),
        variances[chosen],
        k[chosen] - 1 if student else np.inf,
        enough=passes.any(),
        details={"blocks": k[chosen], "size": jnp.asarray(size)[chosen]},
    )
