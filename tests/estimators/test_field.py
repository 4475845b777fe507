"""Today's estimators, against the programs that they come from and against their limits."""

import numpy as np
import pytest
from scipy import linalg, signal, stats

import vsim
from vsim.errors import InputError

X = signal.lfilter([1], [1, -0.8], np.random.default_rng(13).standard_normal(2500))[500:]

# Printed by R's mcmc 0.9-8 and sandwich 3.1-3, pyerrors 2.17 and pyblock 0.6.
KNOWN = {
    "initial_sequence(kind=positive)": (0.10741839716, {}),
    "initial_sequence(kind=monotone)": (0.10444776350, {}),
    "initial_sequence(kind=convex)": (0.10229120105, {}),
    "bartlett(window=45)": (0.098545284918, {}),
    "gamma": (0.105752314956, {"window": 28}),
    "blocking": (0.096990625060, {"blocks": 31, "size": 64}),
}


def fit(x, spec, backend="numpy", **more):
    return vsim.interval(x, spec, backend=backend, **more)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize("spec", KNOWN)
def test_known_answers(spec, backend):
    result, (error, details) = fit(X, spec, backend), KNOWN[spec]
    assert result.standard_error == pytest.approx(error, rel=1e-9)
    assert result.high == pytest.approx(0.0345926455 + stats.norm.ppf(0.975) * error, abs=1e-9)
    assert details.items() <= result.details.items()


def test_t_is_an_option():
    specs = {"bartlett(45, t)": 1.5 * 2000 / 45, "gamma(df=t)": 2000 / 57, "blocking(df=t)": 30}
    assert {spec: fit(X, spec).df for spec in specs} == pytest.approx(specs)


def test_many_windows_give_what_one_does():
    every = fit(X, "bartlett(window=all)", "jax").standard_error
    assert every[44] == pytest.approx(0.098545284918, rel=1e-9)
    assert every[0] == pytest.approx(X.std() / np.sqrt(len(X)), rel=1e-9)


N, PHI, SIZE = 768, 0.5, 192
PARAMETER = (1 + PHI) / (1 - PHI)  # the sum of all autocovariances, for a variance of 1
MOMENT = 2 * PHI / (1 - PHI) ** 2  # that of |lag| times the autocovariance


def expected(spec):
    """E[n x the variance estimate] on AR(1), exactly: each estimator is a quadratic form."""
    columns = linalg.cholesky(linalg.toeplitz(PHI ** np.arange(N)))
    return N * np.nansum(fit(columns, spec).standard_error ** 2)


@pytest.mark.parametrize(
    ("spec", "multiple"),
    [
        ("area(batches=4)", -3),
        ("area(batches=4, weight=quadratic)", 0),
        ("cramer_von_mises(batches=4, weight=constant)", -5),
    ],
)
def test_first_order_bias_on_an_autoregression(spec, multiple):
    """In units of MOMENT / m (Goldsman and others). What is left is of the order of 1 / m."""
    assert (expected(spec) - PARAMETER) * SIZE / MOMENT == pytest.approx(multiple, abs=0.5)


@pytest.mark.parametrize(
    ("spec", "w"),
    [
        ("cosine", np.pi * np.arange(1, 34) / N),  # 0.4 N^(2/3) is 33.5
        ("area(batches=4, weight=cosine, terms=2)", 2 * np.pi * np.arange(1, 3) / SIZE),
    ],
)
def test_cosines_average_the_spectrum(spec, w):
    spectrum = (1 - PHI**2) / (1 - 2 * PHI * np.cos(w) + PHI**2)
    assert expected(spec) == pytest.approx(spectrum.mean(), abs=2 * MOMENT / N)


def test_lugsail_sets_two_sizes_of_batch_means_against_each_other():
    large, small = (fit(X[:1800], f"nobm({k})").standard_error ** 2 for k in (30, 90))
    assert fit(X[:1800], "lugsail(size=60)").standard_error ** 2 == pytest.approx(2 * large - small)
    assert fit(X, "lugsail").standard_error == fit(X, "lugsail(size=44)").standard_error


@pytest.mark.parametrize(
    ("spec", "bias"), [("lugsail(size=48)", MOMENT * (1 / 48 - 1 / N)), ("cramer_von_mises(4)", 0)]
)
def test_bias_of_the_estimators_that_can_be_negative(spec, bias):
    """Adding and taking away a series of positive estimate keeps each term of the form positive."""
    columns = linalg.cholesky(linalg.toeplitz(PHI ** np.arange(N)))
    base = 100 * np.sin(np.arange(N) / 40)
    up, down, alone = (
        fit(x, spec).standard_error ** 2 for x in (base + columns, base - columns, base)
    )
    mean = N * ((up + down) / 2 - alone).sum()
    assert mean - PARAMETER == pytest.approx(bias, abs=0.5 * MOMENT / SIZE)


@pytest.mark.parametrize(
    "spec",
    [
        "lugsail",
        "cosine",
        "area(8, quadratic)",
        "area(4, cosine, 2)",
        "cramer_von_mises",
        "n_skart",
    ],
)
def test_nominal_coverage_on_independent_values(spec):
    reps, n = {"n_skart": (200, 4096), "lugsail": (1000, 4096)}.get(spec, (1000, 512))
    result = fit(np.random.default_rng(7).normal(size=(reps, n)), spec)
    coverage = np.mean((result.low <= 0) & (result.high >= 0))
    assert coverage == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / reps))


@pytest.mark.parametrize(
    ("seed", "phi", "n", "batches", "size", "mean"),
    [
        (1, 0.5, 4096, 1024, 3, 1.9594656307310223),
        (5, 0.9, 10240, 522, 19, 9.907444758232797),
        (8, 0.9, 20000, 1024, 19, 9.958851462954808),
    ],
)
def test_n_skart_batches_as_kim_convergence_does(seed, phi, n, batches, size, mean):
    x = signal.lfilter([1], [1, -phi], np.random.default_rng(seed).exponential(size=n))
    result = fit(x, "n_skart")
    assert (result.details["batches"], result.details["size"]) == (batches, size)
    assert result.estimate == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_n_skart_reaches_willinks_ends_at_any_level(level):
    x = np.random.default_rng(0).exponential(size=4096)
    y, result = x.reshape(1024, 4).mean(axis=1), fit(x, "n_skart", level=level)
    d, beta = y - y.mean(), stats.skew(y, bias=False) / (6 * 32)
    r = d[1:] @ d[:-1] / (d @ d)
    t = stats.t.ppf([(1 + level) / 2, (1 - level) / 2], 1023)
    reach = (np.cbrt(1 + 6 * beta * (t - beta)) - 1) / (2 * beta)
    ends = y.mean() - reach * np.sqrt((1 + r) / (1 - r)) * stats.sem(y)
    assert [result.low, result.high] == pytest.approx(ends, rel=1e-10)
    if level == 0.95:  # kim-convergence 0.1.0 gives this arm
        assert result.estimate - result.low == pytest.approx(0.03139360262155246, rel=1e-9)


def test_runs_that_cannot_support_an_interval_say_so():
    walk = np.random.default_rng(0).normal(size=2000).cumsum()
    assert np.isnan(fit(walk[:300] + np.arange(300), "blocking").low)
    assert fit(walk[:300] + np.arange(300), "blocking").status == "too_short"
    assert fit(walk, "n_skart").status == fit(X[:1000], "n_skart").status == "too_short"
    assert fit(np.resize([1.0, -1.0], 2000), "initial_sequence", "jax").status == "no_variance"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("initial_sequence(kind=concave)", "kind"),
        ("gamma(df=5)", "df"),
        ("lugsail(size=2)", "size"),
        ("cosine(terms=2000)", "at most 1,999"),
        ("area(4, terms=2)", "weight=cosine"),
        ("area(fitted, quadratic)", "constant weight"),
    ],
)
def test_bad_settings(spec, message):
    with pytest.raises(InputError, match=message):
        fit(X, spec)


def test_a_weighted_area_does_not_borrow_the_bias_of_the_plain_one():
    with pytest.raises(InputError, match="no exact bias"):
        vsim.bias_indicator("ar1(0.5)", 64, "area(2, quadratic)")
