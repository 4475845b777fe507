"""The kernels against their twins and each other, beyond the examples that the contracts try."""

import jax
import numpy as np
import pytest

import vsim
from vsim.core import runtime
from vsim.processes.queues import laws
from vsim.theory.queues.laws import Law
from vsim_kernels import paths
from vsim_kernels.random import Stream, seed_words

pytestmark = pytest.mark.usefixtures("unoptimised")

TIED = (
    "tandem(1, (0.5, 0.25), servers=(2, 3), queue=(1, 0), discipline=lifo, output=sojourn, "
    "service_law=deterministic, arrival_law=deterministic)"
)
LIFO = "mm1(0.9, discipline=lifo, buffer=%d)"


def both(spec, start, n=100):
    return [vsim.simulate(spec, n, 8, start=start, backend=b) for b in ("jax", "numpy")]


@pytest.mark.parametrize(
    ("spec", "start"),
    [
        ("mmc(0.5, 6, arrival_law=hyperexponential, service_law=lognormal(0.5))", "steady"),
        ("tandem(1, (2, 1.5, 3))", "steady"),
        ("mmc(0.8, 3, output=jobs, every=0.4)", "steady"),
        ("mmc(1.2, 3, queue=2, output=sojourn)", "steady"),
        ("mm1(1.2, queue=3, service_law=deterministic, output=balked)", "steady"),
        (TIED, "empty"),
        ("tandem(1, (0.7, 0.5), servers=(2, 3))", "steady"),
        ("tandem(1, (0.9, 1.9, 0.6), (2, 1, 3), queue=(none, 0, 2), output=sojourn)", "steady"),
        ("tandem(1, (2, 0.9), (1, 2), queue=(none, 1), arrival_law=erlang(2))", "empty"),
        ("tandem(2, (1.2, 3), (2, 1), queue=(3, 4), discipline=(fifo, lifo))", "empty"),
    ],
)
def test_kernel_and_twin_agree(spec, start):
    ours, theirs = both(spec, start)
    assert ours.std() > 0
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(ours == 0, theirs == 0)


@pytest.mark.parametrize(
    "law",
    [Law("erlang", 0.5), Law("erlang", 1e-3), Law("hyperexponential", 9), Law("lognormal", 4)],
)
def test_each_law_has_its_moments_and_its_twins_quantiles(law):
    from scipy import special

    scores = np.linspace(-7, 7, 20_001)
    u, weights = special.ndtr(scores), special.softmax(-(scores**2) / 2)
    u, twin = np.round(u * 2**52) / 2**52, laws.twin(law, 3.0)
    with runtime.scope():
        times, left = map(np.asarray, (laws.kernel(law, 3.0)(u), laws.residual(law, 3.0)(u, 0.5)))
    np.testing.assert_allclose(times, twin.times(u), rtol=1e-8, atol=1e-10)
    np.testing.assert_allclose(left, twin.residual(u, 0.5), rtol=1e-8, atol=1e-10)
    assert weights @ times == pytest.approx(3, rel=2e-3)
    assert weights @ times**2 == pytest.approx(9 * (1 + law.variation), rel=2e-3)
    assert weights @ left == pytest.approx(1.5 * (1 + law.variation), rel=2e-3)


def test_the_recursion_and_the_event_loop_follow_one_path():
    # Without overtaking, a LIFO queue of one place is a FIFO one, but takes the event loop.
    line = "tandem(1, (1.7, 1.5, 2), queue=(none, 0, 1), discipline=(fifo, fifo, %s))"
    fifo, lifo = (
        vsim.simulate(line % d, 300, 4, start="empty", backend="numpy") for d in ("fifo", "lifo")
    )
    np.testing.assert_allclose(fifo, lifo, atol=1e-9)


def test_a_full_buffer_gives_nan_from_there_and_no_wrong_number():
    ours, theirs = both(LIFO % 6, "empty")
    ample = vsim.simulate(LIFO % 1000, 100, 8, start="empty", backend="numpy")
    lost = np.isnan(ours)
    assert 0 < lost.sum() < lost.size
    np.testing.assert_array_equal(lost, np.isnan(theirs))
    np.testing.assert_array_equal(lost, np.maximum.accumulate(lost, axis=1))
    np.testing.assert_allclose(ours[~lost], ample[~lost], atol=1e-9)


@pytest.mark.parametrize(
    "spec",
    [
        "mm1(0.7, discipline=lifo, output=sojourn)",
        "mmc(0.7, 2, queue=3)",
        "tandem(1, (1.2, 1.2), queue=2)",
        "tandem(1, (0.8, 0.8), servers=2, queue=(none, 2))",
    ],
)
def test_sums_in_single_precision_stay_on_the_path(spec):
    model, n = vsim.process(spec).model(steady=False), 1000

    def means(model):
        stream = Stream.open(seed_words(0), np.uint32(0), np.arange(4, dtype="u4"), double=False)
        return paths.group_means(model, stream, n, 50)

    with runtime.scope("single"):
        ours = np.asarray(jax.jit(means)(model))
    exact = (
        vsim.simulate(spec, n, 4, start="empty", backend="numpy").reshape(4, -1, 50).mean(axis=2)
    )
    assert ours.dtype == np.float32
    assert np.quantile(np.abs(ours - exact), 0.9) < 1e-4  # rounding may swap two close events
