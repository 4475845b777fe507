"""The estimators that are usual for Markov chains and in econometrics."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, optimize

from vsim.reference.estimators.batches import batched
from vsim.reference.results import TwinFit, too_short

_EPSILON = np.finfo(float).eps


def _autocovariances(x: np.ndarray) -> np.ndarray:
    """At every lag, with divisor n."""
    n, size = len(x), fft.next_fast_len(2 * len(x), real=True)
    return fft.irfft(np.abs(fft.rfft(x - x.mean(), size)) ** 2, size)[:n] / n


def initial_sequence(x: np.ndarray, kind: str, student: bool) -> TwinFit:
    n, c = len(x), _autocovariances(x)
    zero = 1024 * _EPSILON * c[0]
    terms = np.append(c[: n // 2 * 2].reshape(-1, 2).sum(axis=1), 0.0)
    count = int(np.argmax(terms <= zero))
    terms = np.append(terms[:count], 0.0)
    if kind != "positive":
        terms = np.minimum.accumulate(terms)
    if kind == "convex" and count:
        terms[1:] = terms[0] + np.cumsum(optimize.isotonic_regression(np.diff(terms)).x)
    parameter, lags = 2 * terms.sum() - c[0], max(2 * count - 1, 0)
    df = n / (2 * lags + 1) if student else np.inf
    return TwinFit(x.mean(), parameter / n if parameter > zero else 0.0, df, details={"lags": lags})


def bartlett(x: np.ndarray, windows: Sequence[int], student: bool) -> list[TwinFit]:
    n, mean, c = len(x), x.mean(), _autocovariances(x)

    def fit(w: int) -> TwinFit:
        parameter = c[0] + 2 * (1 - np.arange(1, w) / w) @ c[1:w]
        return TwinFit(mean, parameter / n, 1.5 * n / w if student else np.inf)

    return [fit(w) if w <= n else too_short(x) for w in windows]


def gamma(x: np.ndarray, factor: float, student: bool) -> TwinFit:
    n = len(x)
    if n < 4:
        return too_short(x)
    c, w = _autocovariances(x), np.arange(1, n // 2)
    tau = np.maximum(0.5 + np.cumsum(c[w] / c[0] * n / (n - w)), 0.5 + _EPSILON)
    decay = factor / np.log((2 * tau + 1) / (2 * tau - 1))
    passes = np.exp(-w / decay) < decay / np.sqrt(w * n)
    window = int(w[np.argmax(passes) if passes.any() else -1])
    span, time = 2 * window + 1, tau[window - 1]
    return TwinFit(
        x.mean(),
        2 * time * c[0] * (1 + span / n) / n,
        n / span if student else np.inf,
        details={"window": window, "tau": time},
    )


def blocking(x: np.ndarray, student: bool) -> TwinFit:
    n, plain, means, size = len(x), x.var(ddof=1) / len(x), x, 1
    while (k := len(means)) >= 2:
        variance = means.var(ddof=1) / k
        if size**3 > 2 * n * (variance / plain) ** 2:
            df = k - 1 if student else np.inf
            return TwinFit(x.mean(), variance, df, details={"blocks": k, "size": size})
        means, size = (means[: k - 1 : 2] + means[1::2]) / 2, 2 * size
    return too_short(x)


def lugsail(x: np.ndarray, size: int | None, student: bool) -> TwinFit:
    n, b = len(x), size or math.isqrt(len(x))
    if b < 3 or n < 2 * b:
        return too_short(x)
    large, small = (m * batched(x[n % m :], n // m).mean(axis=1).var(ddof=1) for m in (b, b // 3))
    df = (n // b - 1) / 3 if student else np.inf
    return TwinFit(x.mean(), (2 * large - small) / n, df, details={} if size else {"size": b})


def cosine(x: np.ndarray, terms: Sequence[int] | None) -> list[TwinFit]:
    n, mean = len(x), x.mean()
    power = np.cumsum(fft.dct(x - mean, norm="ortho")[1:] ** 2)

    def fit(count: int) -> TwinFit:
        details = {} if terms else {"terms": float(count)}
        return TwinFit(mean, power[count - 1] / count / n, count, details=details)

    usual = max(math.floor(0.4 * math.cbrt(n * n) + 1e-9), 1)
    return [fit(count) if count < n else too_short(x) for count in terms or [usual]]
