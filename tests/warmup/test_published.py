"""The rules as their sources state them, against those statements written out."""

import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.errors import InputError
from vsim.papers.kevork import thesis
from vsim.warmup import RULES

pytestmark = pytest.mark.usefixtures("unoptimised")


def found(x, rule):
    return vsim.truncate(x, rule, backend="numpy")


def cusums(x):
    b = len(x)
    return np.array([k * (x.mean() - x[:k].mean()) for k in range(1, b)]) / b**0.5


def peak(s):
    t = (s.argmax() + 1) / (len(s) + 1)
    return s.max() ** 2 / (3 * t * (1 - t))


def test_schruben_follows_equations_2_2_5_to_2_2_12(make):
    x = make.ar(0, 1, 303)[0] - 0.4 * (np.arange(303) < 40)
    means = x[:300].reshape(60, 5).mean(axis=1)
    s, variance = cusums(means), means[30:].var(ddof=1)
    g, top = peak(s) / variance, np.abs(s).max() / variance**0.5
    ratio = peak(cusums(means[:30])) / peak(cusums(means[30:]))
    for more, statistic, p in [
        ("", g, stats.f.sf(g, 3, 30)),
        ("bias=high", peak(-s) / variance, stats.f.sf(peak(-s) / variance, 3, 30)),
        ("version=1979", top, 2 * np.exp(-2 * top**2)),
        ("variance=halves", ratio, stats.f.sf(ratio, 3, 3)),
    ]:
        cut = found(x, f"schruben(literal=true, batch=5, {more})")
        assert (cut.statistic, cut.p_value) == pytest.approx((statistic, p))


def test_cusum_follows_section_3_3_1_and_starts_afresh_at_each_pass(make):
    x = make.ar(0.5, 1, 200)[0]
    d = x[100:] - x[100:].mean()
    rho = d[1:] @ d[:-1] / (d @ d)
    g = max(peak(cusums(x)), peak(-cusums(x))) / (d.var(ddof=1) * (1 + rho) / (1 - rho))
    cut = found(x, "cusum(literal=true)")
    assert (cut.statistic, cut.p_value) == pytest.approx((g, min(2 * stats.f.sf(g, 3, 100), 1)))
    stepped = found(x + 20 * (np.arange(200) < 70), "cusum(literal=true)")
    assert stepped.point == 70 + found(x[70:], "cusum(literal=true)").point


def test_kevork_is_the_test_of_the_reproduction_and_drops_his_steps(make):
    x = make.ar(0.6, 60, 512) + np.linspace(0, 1, 60)[:, None] * (np.arange(512) < 100)
    rejected = found(x, "kevork(window=20)").p_value < 0.05
    assert 0 < rejected.sum() < 60
    assert (rejected == thesis.start_up_test_rejects(x, 20)).all()
    his = "kevork(window=10, step=250, sizes=(512, 1024))"
    late = make.ar(0, 9, 2000) + 3 * (np.arange(2000) < 400)
    assert np.median(found(late, his).point) == 500
    assert found(late[0, :1000], his).status == "too_short"


def test_fishman_s_equation_3_6_has_no_coefficient_at_order_one(make):
    x = make.ar(0.7, 1, 400)[0]
    d = x - x.mean()
    rho = d[1:] @ d[:-1] / (d @ d)
    rule = "fishman(half_width=99, initial=400, max_order=1, literal=true)"
    error = vsim.successive_samples(x, rule)["standard_error"][0]
    assert error == pytest.approx(x.std() / (1 - rho) / 20)


def test_the_robust_variance_holds_the_level_on_a_queue_and_still_sees_a_full_start(make):
    runs = 500
    steady = make.queue(0.8, runs, 3000)[:, 1000:]
    plain, robust = (
        np.mean(found(steady, f"schruben({x})").p_value < 0.05) for x in ("", "variance=robust")
    )
    assert robust < 0.05 + 3 * np.sqrt(0.05 * 0.95 / runs) < plain
    assert np.median(found(make.queue(0.8, 40, first=100), "cusum(variance=robust)").p_value) < 0.05


@pytest.mark.parametrize(
    "rule",
    ["schruben(literal=true, batch=3)", "schruben(variance=robust)", "fishman(literal=true)"],
)
def test_kernel_and_twin_agree(rule, make):
    x = np.vstack(
        [make.ar(0.6, 8, 600) - 3 * np.exp(-np.arange(600) / 40), make.queue(0.6, 8, 600)]
    )
    ours, twin = vsim.truncate(x, rule, backend="jax"), found(x, rule)
    assert (ours.point.tolist(), ours.status.tolist()) == (
        twin.point.tolist(),
        twin.status.tolist(),
    )
    np.testing.assert_allclose(ours.p_value, twin.p_value, atol=1e-9)


def test_defaults_leave_the_spec_alone_and_mixtures_are_refused():
    for name in ("cusum", "schruben", "fishman"):
        assert RULES.one(f"{name}(literal=false)").spec == name
    for spec in ("cusum(batch=5)", "cusum(0.05, robust, true)", "schruben(literal=1)"):
        with pytest.raises(InputError, match="literal"):
            RULES.one(spec)
