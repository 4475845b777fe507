"""What holds of every rule, and the simple rules against their definitions."""

import numpy as np
import pytest

import vsim

pytestmark = pytest.mark.usefixtures("unoptimised")

N = 600  # with 16 series, the shape that the contract tests compile
T = np.arange(N)
SEARCHES = [
    "auto",
    "mser",
    "cusum",
    "schruben",
    "schruben(version=1979)",
    "schruben(variance=halves)",
    "schruben_singh_tierney",
    "heidelberger_welch",
]
UNITLESS = [*SEARCHES, "fishman", "crossings"]


def cut(x, rule):
    found = vsim.truncate(x, rule, backend="numpy")
    return found.point, found.status


def changed(x, places, value):
    x = x.astype(float)
    x[..., places] = value
    return x


@pytest.mark.parametrize("rule", [*UNITLESS, "schriber(batch=7, batches=3, tolerance=1)"])
def test_backends_agree_on_awkward_series(rule, make):
    noise = make.ar(0.3, 1, N)[0]
    falling = noise + 5 * np.exp(-T / 40)
    x = [
        changed(falling, 0, 1e15),
        changed(noise, 0, -1e300),
        changed(falling, 200, 1e6),
        changed(falling, slice(250, None), 0.3),
        changed(falling, slice(580, None), -50),
        changed(0 * T, 0, 9),
        changed(0 * T, 100, 1),
        np.minimum(T, 100) + noise * (T < 100),
        T > 450,
        T + noise,
        noise > 1.5,
        make.random.poisson(3 + 6 * np.exp(-T / 50)),
        make.random.standard_cauchy(N),
        make.queue(0.7, 1, N, first=40)[0],
        np.round(make.queue(0.9, 1, N)[0]),
        1e300 * falling,
    ]
    ours, twin = (vsim.truncate(x, rule, backend=backend) for backend in ("jax", "numpy"))
    assert ours.point.tolist() == twin.point.tolist()
    assert ours.status.tolist() == twin.status.tolist()
    np.testing.assert_allclose(ours.p_value, twin.p_value, atol=1e-7)
    assert ((ours.point >= 0) & (ours.point < N)).all()


@pytest.mark.parametrize("rule", UNITLESS)
def test_units_offset_and_sign_change_nothing(rule, make):
    x = np.vstack([make.ar(0.5, 4, N) + 3 * np.exp(-T / 60), np.round(make.queue(0.8, 4, N))])
    expected = np.array(cut(x, rule))
    for other in (1e-200 * x, 3e200 * x, 1e6 + 0.125 * x, -x):
        assert (np.array(cut(other, rule)) == expected).all()


@pytest.mark.parametrize("rule", [*UNITLESS, "schriber"])
def test_unusable_series_get_a_status_and_no_cut(rule):
    assert cut(np.full(N, 0.1), rule) == (0, "constant")
    assert cut([1.0, 5.0, 2.0], rule) == (0, "too_short")
    assert cut([], rule) == (0, "too_short")
    assert cut(changed(T, 7, np.inf), rule) == (0, "not_finite")


@pytest.mark.parametrize(("rule", "reach"), [("auto", 1), ("mser", 5)])
def test_a_wild_first_value_barely_moves_the_cut(rule, reach, make):
    x = np.vstack([make.ar(0, 30, N), make.ar(0.7, 30, N) + 5 * np.exp(-T / 40)])
    plain = cut(x, rule)[0]
    for wild in (1e6, -1e15, 1e300):
        point, _ = cut(changed(x, 0, wild), rule)
        assert point.min() >= 1
        assert np.abs(point - plain)[plain > 0].max() == 0
        assert np.median(point[plain == 0]) <= reach


@pytest.mark.parametrize("rule", SEARCHES)
@pytest.mark.parametrize("length", [15, 400, 1500])
def test_a_constant_end_is_passed_over(rule, length, make):
    x = make.ar(0.3, 1, N)[0] + 5 * np.exp(-T / 20)
    for level in (0.0, 100.0):
        assert cut(np.append(x, np.full(length, level)), rule) == cut(x, rule)


@pytest.mark.parametrize("rule", ["auto", "mser", "cusum", "heidelberger_welch"])
def test_a_climb_to_a_constant_is_cut_at_its_top(rule):
    assert cut(np.minimum(T, 100), rule) == (100, "ok")


@pytest.mark.parametrize("rule", ["auto", "mser"])
def test_an_early_rare_event_is_not_a_transient(rule):
    assert cut(changed(0 * T, [40, 200], 1), rule) == (0, "ok")


@pytest.mark.parametrize("rule", sorted(set(SEARCHES) - {"schruben(variance=halves)"}))
def test_a_trend_is_not_stationary(rule, make):
    for noise in (0, 20):
        assert cut(T + noise * make.ar(0, 1, N)[0], rule)[1] == "not_stationary"


@pytest.mark.parametrize("batch", [1, 5, 7])
def test_mser_is_its_definition(batch, make):
    for x in make.ar(0.8, 10, 303, first=8):
        z = x[: len(x) // batch * batch].reshape(-1, batch).mean(axis=1)
        best = np.argmin([z[d:].var() / len(z[d:]) for d in range(len(z) // 2 + 1)])
        status = "not_stationary" if best == len(z) // 2 else "ok"
        assert cut(x, f"mser(batch={batch})") == (batch * best, status)


def test_schriber_by_hand():
    x = np.repeat([0, 10, 20, 24, 27, 26, 25, 40], 5)
    assert cut(x, "schriber") == (20, "ok")
    assert cut(x, "schriber(tolerance=3)") == (25, "ok")
    assert cut(x / 10, "schriber(tolerance=0.3)") == (25, "ok")
    assert cut(x, "schriber(batches=3)") == (30, "ok")
    assert cut(x, "schriber(batches=4, tolerance=2)") == (35, "not_stationary")
    assert cut(x[:20], "schriber") == (15, "not_stationary")
    assert cut(x, "schriber(batches=9)") == (0, "too_short")


def test_crossings_by_hand():
    # Running means 0, 2, 2, 1.5, 2.4, 2, 2: the third value only touches, and so does the last.
    x = [0, 4, 2, 0, 6, 0, 2, 2]
    assert [cut(x, f"crossings(count={count})")[0] for count in (1, 2, 3)] == [4, 5, 6]
    assert cut(x, "crossings(count=4)") == (4, "not_stationary")


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("mser(batch=0)", "batch must be"),
        ("schriber(batches=1)", "batches must be"),
        ("schriber(tolerance=-1)", "tolerance must be"),
        ("crossings(count=0)", "count must be"),
        ("cusum(alpha=1)", "alpha must be"),
        ("cusum(variance=halves)", "variance"),
        ("schruben(version=1980)", "1979 or 1982"),
        ("schruben(version=1979, variance=halves)", "belongs to version 1982"),
        ("schruben_singh_tierney(bias=up)", "bias"),
        ("fishman(half_width=0)", "half_width must be"),
        ("fishman(initial=8)", "max_order must be"),
    ],
)
def test_bad_settings_are_named(rule, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.truncate(T, rule)
