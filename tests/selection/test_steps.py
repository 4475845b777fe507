"""The steps of Dickinson's procedure, alone and put together."""

import numpy as np
import pytest
from scipy import signal, stats

import vsim
from vsim import selection


@pytest.mark.parametrize(
    ("backend", "n"), [("jax", 7), ("jax", 16), *(("numpy", n) for n in (4, 5, 6, 11, 12, 900))]
)
def test_shapiro_wilk_is_scipy_s(backend, n):
    rng = np.random.default_rng(n)
    x = np.array([rng.normal(size=n), rng.exponential(size=n), np.arange(n) % 3])
    ours, theirs = selection.shapiro_wilk(x, backend=backend), stats.shapiro(x, axis=1)
    assert ours.statistic == pytest.approx(theirs.statistic, abs=1e-7)
    assert ours.p_value == pytest.approx(theirs.pvalue, abs=1e-6)


def test_shapiro_wilk_on_bad_data():
    found = selection.shapiro_wilk([[2.0] * 5, [1, 2, 3, 4, np.inf]], backend="numpy")
    assert list(found.status) == ["constant", "not_finite"]
    assert np.isnan(found.p_value).all()
    with pytest.raises(vsim.InputError, match="size of a sample"):
        selection.shapiro_wilk([1, 2, 3])


def test_skewed_pilots_need_larger_batches_than_normal_ones():
    z = np.random.default_rng(1).normal(size=(400, 16, 3))
    normal, skewed = (selection.normal_batch_size(x, backend="numpy") for x in (z, np.exp(2 * z)))
    assert np.mean(normal.size == 1) == pytest.approx(0.9, abs=4 * 0.015)
    assert np.mean(skewed.size == 3) > 0.9
    assert np.mean(skewed.normal) < 0.15


def test_cusum_on_the_six_shapes_of_his_figure_3_2():
    t = np.arange(200)
    decay, rise = 12 * np.exp(-t / 8), t / 20
    shapes = np.array([-decay, decay, decay * np.cos(t / 5), rise, -rise, 0 * t])
    noise = np.random.default_rng(2).normal(size=(6, 20, 200))
    cut = selection.cusum_truncation(shapes[:, None] + noise, backend="numpy")
    left = np.abs(shapes)[np.arange(6), np.median(cut.point, axis=1).astype(int)]
    assert (left[:3] < 2).all()
    assert np.mean(cut.status[:3] == "ok") > 0.8
    assert np.mean(cut.status[3:5] == "not_stationary") > 0.5
    assert np.median(cut.point[5]) == 0


def test_the_spectrum_of_white_noise_is_its_variance():
    x = 1e6 + 3 * np.random.default_rng(3).normal(size=(300, 200))
    value = selection.spectrum_at_zero(x, backend="numpy").value
    assert value.mean() == pytest.approx(9, abs=4 * value.std() / 300**0.5)


def test_the_steps_put_together_are_the_procedure():
    rng = np.random.default_rng(4)
    shocks = rng.exponential(size=(3, 16, 20_000))
    runs = signal.lfilter([1], [1, -0.6], shocks) + np.array([0, 0.2, 0.5])[:, None, None]
    starters = [lambda own=iter(system): next(own) for system in runs]  # noqa: B008
    goal = {"delta": 0.2, "pstar": 0.9}
    found = vsim.select(starters, best="max", procedure="dickinson(n0=300)", **goal)

    for index, pilots in enumerate(runs):
        size = selection.normal_batch_size(pilots, backend="numpy").size
        means = selection.batch_means(pilots[0, :300], size)
        cut = selection.cusum_truncation(means, backend="numpy")
        assert cut.status == "ok"
        spectrum = selection.spectrum_at_zero(means[cut.point :], backend="numpy").value
        stage = selection.second_stage(spectrum, len(means) - cut.point, k=3, **goal)
        first, last = cut.point * size, (cut.point + stage.total) * size
        assert found.observations[index] == last + 15 * 3
        assert found.means[index] == pytest.approx(pilots[0, first:last].mean())
