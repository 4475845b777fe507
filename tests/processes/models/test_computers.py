"""The two computer models, and the event driver that they run on."""

import dataclasses
import itertools

import numpy as np
import pytest

import vsim
from vsim.core import runtime
from vsim.theory.computers import RoundRobin
from vsim_kernels import paths
from vsim_kernels.random import Stream, seed_words

N, REPS = 64, 2048
SMALL = "interactive(5, think=6, cpu=0.7, devices=(1.5, 4), routing=(0.45, 0.15), output={})"


def test_published_means():
    assert vsim.process("time_shared").mean == pytest.approx(8.246, abs=5e-4)
    assert vsim.process("time_shared(quantum=0.8)").mean == pytest.approx(5.6, abs=0.05)
    assert vsim.process("interactive").mean == pytest.approx(3.7678, abs=5e-5)


def test_round_robin_without_overhead_has_the_mean_of_a_fifo_processor():
    fifo = vsim.process("interactive(35, 25, 0.8, devices=(), routing=(), output=response)")
    for quantum in (0.001, 0.3, 1e9):
        shared = vsim.process(f"time_shared(quantum={quantum}, overhead=0)")
        assert shared.mean == pytest.approx(fifo.mean, rel=1e-9)


def test_the_formula_and_the_chain_of_the_steady_start_agree():
    rng = np.random.default_rng(3)
    for terminals in (1, 2, 3, 10, 35, 90, 200) * 3:
        think, service, quantum, overhead = 10 ** rng.uniform([-1, -1, -2, -3], [3, 1, 2, 0])
        model = RoundRobin(terminals, think, service, quantum, overhead)
        between_completions = model.demand + model.left_behind[0] * think / terminals
        assert model.response == pytest.approx(terminals * between_completions - think, rel=1e-7)


def test_mean_value_analysis_agrees_with_the_product_form():
    demands = np.array([0.7, 0.45 * 1.5, 0.15 * 4]) / 0.4
    states = np.array([s for s in itertools.product(range(5), repeat=3) if sum(s) <= 4])
    thinking = 4 - states.sum(axis=1)
    weights = np.prod(demands**states, axis=1) * 6.0**thinking / np.take([1, 1, 2, 6, 24], thinking)
    found = weights @ states / weights.sum()
    assert vsim.process(SMALL.format("cpu_wait")).mean == pytest.approx(0.7 * found[0])
    assert vsim.process(SMALL.format("device_wait")).mean == pytest.approx(4 * found[2])
    assert vsim.process(SMALL.format("response")).mean == pytest.approx(demands @ (1 + found))


@pytest.mark.parametrize(
    "spec",
    [
        "time_shared",
        "time_shared(think=60, service=1.3, quantum=0.45, overhead=0.2)",
        "time_shared(think=2, quantum=1e12)",
        "time_shared(6, think=4, quantum=0.3, overhead=0.1, order=completed)",
        "interactive",
        "interactive(devices=(5.56, 5.56, 25, 25), output=device_wait)",
        "interactive(think=30, routing=(0.5, 0, 0.1, 0.01), output=device_wait, device=3)",
        SMALL.format("response"),
    ],
)
def test_a_steady_start_has_the_exact_mean_from_its_first_value(spec, agrees):
    x, mean = vsim.simulate(spec, N, REPS), vsim.process(spec).mean
    assert agrees(x.mean(axis=1), mean)
    assert agrees(x[:, :3], mean)


def test_an_empty_start_is_biased_low(agrees):
    assert (vsim.simulate("interactive", N, REPS, start="empty")[:, 0] == 0).all()
    first = vsim.simulate("time_shared", N, REPS, start="empty")[:, :10].mean(axis=1)
    assert first.mean() < 8
    assert not agrees(first, vsim.process("time_shared").mean)


def test_the_two_orders_hold_the_same_jobs():
    created, completed = (
        vsim.simulate(f"time_shared(order={order})", n, start="empty", backend="numpy")[0]
        for order, n in (("created", 100), ("completed", 1000))
    )
    assert np.isin(created, completed).all()
    assert not np.array_equal(created, completed[:100])


@runtime.compiled
def _in_pieces(model, replications, lengths):
    stream = Stream.open(seed_words(0), np.uint32(0), replications, double=True)
    state, pieces = model.begin(stream), []
    for position, length in zip(np.cumsum((0, *lengths)), lengths, strict=False):
        state, piece = model.advance(state, stream, position, length)
        pieces.append(piece)
    return pieces


def test_a_full_ring_gives_nan_from_there_and_never_a_wrong_number():
    # A job that visits the slow device is overtaken by dozens of others.
    spec = "interactive(4, think=1, cpu=0.1, devices=(20,), routing=(0.004,), output=response)"
    model = dataclasses.replace(vsim.process(spec).model(True), capacity=paths.BLOCK + 8)
    with runtime.scope():
        ours = np.concatenate(_in_pieces(model, np.arange(40, dtype=np.uint32), (7, 3 * 64))).T
    right, lost = vsim.simulate(spec, 199, 40, backend="numpy"), np.isnan(ours)
    assert 0 < lost[:, -1].sum() < 40
    assert (lost[:, 1:] >= lost[:, :-1]).all()
    assert ours[~lost] == pytest.approx(right[~lost], abs=1e-9)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("time_shared(terminals=0)", "terminals must be"),
        ("time_shared(quantum=0)", "quantum must be"),
        ("time_shared(overhead=-1)", "overhead must be"),
        ("time_shared(order=complete)", "Did you mean 'completed'"),
        ("interactive(routing=(0.36, 0.36, 0.36, 0.36))", "sum of routing"),
        ("interactive(devices=(1, 2))", "for each of the 2 devices"),
        ("interactive(output=device_wait, device=5)", "device must be"),
        ("interactive(routing=(0.5, 0, 0.1, 0.1), output=device_wait)", "of device 2"),
        ("interactive(output=cpu)", "Choose from"),
    ],
)
def test_bad_settings(spec, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.process(spec)
