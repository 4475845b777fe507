"""Adlakha and Fishman's tests that a sample is uniform, from counts in equal bins.

With G the empirical distribution function, they measure G(y) - y. It is exact at the edges of the
bins, so D, D+ and D- fall short of those of the raw sample by a bin's width at most.
"""

import numpy as np
from scipy import special

CELLS = 20
"""Of the chi-square test, as in the paper."""
BINS = CELLS * 1024


def histogram(ranks: np.ndarray, bins: int = BINS) -> np.ndarray:
    return np.bincount(np.clip((ranks * bins).astype(int), 0, bins - 1), minlength=bins)


def statistics(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Each statistic, for histograms along the last axis."""
    bins, size = counts.shape[-1], counts.sum(axis=-1)
    y = np.arange(1, bins) / bins
    gap = np.cumsum(counts[..., :-1], axis=-1) / size[..., None] - y
    above, below = gap.max(axis=-1, initial=0.0), 0.0 - gap.min(axis=-1, initial=0.0)
    cells = counts.reshape(*counts.shape[:-1], CELLS, -1).sum(axis=-1)
    return {
        "d": np.maximum(above, below),
        "d_plus": above,
        "d_minus": below,
        "chi_square": ((cells - size[..., None] / CELLS) ** 2).sum(axis=-1) * CELLS / size,
        "anderson_darling": size * (gap**2 @ (1 / (y * (1 - y)))) / bins,
        "dwass_u": 0.5 - np.sign(gap).mean(axis=-1) / 2,
    }


def p_values(found: dict[str, np.ndarray], size: int) -> dict[str, float]:
    """The chance of each statistic or more in a uniform sample of this size."""
    from scipy.stats import kstwo

    return {
        "d": float(kstwo.sf(found["d"], size)),
        "d_plus": float(special.smirnov(size, found["d_plus"])),
        "d_minus": float(special.smirnov(size, found["d_minus"])),
        "chi_square": float(special.chdtrc(CELLS - 1, found["chi_square"])),
        "anderson_darling": anderson_darling_tail(float(found["anderson_darling"])),
        "dwass_u": float(1 - found["dwass_u"]),
    }


def anderson_darling_tail(statistic: float) -> float:
    """The limiting chance of a larger statistic, by Smirnov's series.

    The limit is a sum of chi-squares over j (j + 1), whose determinant at t = s (s + 1) is
    sin(pi s) / (pi t). Each term integrates over s from an odd integer to the next.
    """
    if statistic < 0.02:
        return 1.0
    angles = (np.arange(256) + 0.5) * np.pi / 256
    terms = np.arange(32)
    part = (1 - np.cos(angles)) / 2
    s = 2 * terms[:, None] + 1 + part
    t = s * (s + 1)
    integrand = np.exp(-t * statistic / 2) * (2 * s + 1) * np.sqrt(np.pi / t / np.sin(np.pi * part))
    integrals = (integrand * np.sin(angles) / 2).mean(axis=1)
    return float(np.clip(integrals @ (-1.0) ** terms, 0, 1))
