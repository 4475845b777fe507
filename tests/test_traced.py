"""`vsim.traced` inside a user's own JAX program, against SciPy and the NumPy path."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.traced import Status

pytestmark = pytest.mark.usefixtures("unoptimised")


def test_under_jit_and_vmap_it_gives_the_numpy_paths_answers():
    x = vsim.simulate("mm1(rho=0.6)", 200, 4, start="empty", backend="numpy")
    x += 1e6 + 20 * 0.8 ** np.arange(200)
    x[2], x[3, 7] = 4.0, np.nan
    with jax.enable_x64(True):
        found = jax.jit(jax.vmap(lambda row: vsim.traced.interval(row, warmup="mser")))(x)
    expected = vsim.interval(x, warmup="mser", backend="numpy")
    assert [Status(int(code)).name.lower() for code in found.status] == list(expected.status)
    assert found.truncated[0] > 0
    for name in ("estimate", "standard_error", "df", "half_length", "truncated"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-8)


def test_a_loop_in_single_precision_stops_on_a_traced_length():
    x = 1000 + np.random.default_rng(4).normal(size=512).astype(np.float32)

    def half(n):
        unfilled = jnp.where(jnp.arange(512) < n, x, jnp.nan)
        return vsim.traced.interval(unfilled, "classical", level=0.9, length=n).half_length

    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("raise"):
        stopped = jax.lax.while_loop(lambda n: ~(half(n) < 0.2), lambda n: n + 8, 0)
    plain = (stats.t.ppf(0.95, n - 1) * stats.sem(x[:n].astype(float)) for n in range(8, 512, 8))
    assert stopped == 8 + 8 * next(i for i, width in enumerate(plain) if width < 0.2)


def test_numpy_methods_are_called_back():
    register = vsim.register
    register("warmup", backend="numpy", name="peak")(lambda x: x.argmax() + 1)
    register("estimator", backend="numpy", name="middle")(lambda x: (np.median(x), 4, np.inf))
    x = np.array([[0, 9, 1, 2, 4, 5, 7], [9, 1, 2, 3, 4, 6, 8]])
    found = vsim.traced.interval(x, "middle", warmup="peak")
    assert found.truncated.tolist() == [2, 1] and found.estimate.tolist() == [4, 3.5]
    np.testing.assert_allclose(found.half_length, 2 * stats.norm.ppf(0.975), rtol=1e-5)


def test_what_cannot_be_traced_is_refused():
    with pytest.raises(vsim.InputError, match="level must be known while tracing"):
        jax.eval_shape(lambda level: vsim.traced.interval(np.ones(9), level=level), 0.9)
    with pytest.raises(vsim.InputError, match="length must be an integer"):
        vsim.traced.truncate(np.ones(9), length=2.5)
    with pytest.raises(vsim.InputError, match="time on its last axis"):
        vsim.traced.truncate(3.0)
