"""Every listed method lowers for TPU, in single precision. tests/accelerator compiles for CUDA.

That shows that a kernel can be handed to that compiler, and not that it runs there or how fast.
`jax.export` refuses a host callback, so it also shows that no kernel calls back to the host.
"""

import gc
import re

import equinox as eqx
import jax
import numpy as np
import pytest

import vsim
from vsim.core import runtime
from vsim.families import FAMILIES
from vsim.processes import PROCESSES
from vsim.selection import Goal
from vsim.selection.systems import Systems
from vsim.studies import engine
from vsim.studies.engine.executors import runner
from vsim.studies.engine.job import tally_range
from vsim.theory.sojourn import JobTime
from vsim_kernels import paths, random, shapes
from vsim_kernels.series import Series

TARGETS = {"tpu": "single"}
N, REPS = 600, np.arange(4, dtype=np.uint32)
SHAPE = shapes.ACCELERATOR._replace(unroll=2, events=2)  # less to trace
THREEFRY = jax.jit(random.threefry)


@pytest.fixture(autouse=True)
def _quick_tracing(monkeypatch):
    """Trace the generator once for each shape, and record no source locations."""
    monkeypatch.setattr(random, "threefry", THREEFRY)
    monkeypatch.setattr(shapes, "ACCELERATOR", SHAPE)
    limit = jax.config.jax_traceback_in_locations_limit
    jax.config.update("jax_traceback_in_locations_limit", 0)
    gc.disable()
    yield
    gc.enable()
    jax.config.update("jax_traceback_in_locations_limit", limit)


def lowered(platform, function, *arguments):
    arrays, rest = eqx.partition((function, arguments), eqx.is_array)

    def call(arrays):
        function, arguments = eqx.combine(arrays, rest)
        return [x for x in jax.tree.leaves(function(*arguments)) if eqx.is_array(x)]

    text = jax.export.export(jax.jit(call), platforms=[platform])(arrays).mlir_module()
    assert not re.search(r"callback|infeed|outfeed|stablehlo\.(send|recv)", text.split("#loc")[0])
    assert platform != "tpu" or not re.search(r"[<x]f64>", text)
    return text


def of_process(process, precision):
    def run(model, replications):
        stream = random.Stream.open(random.seed_words(0), np.uint32(0), replications, double=False)
        return paths.paths(model, stream, paths.BLOCK)

    return run, process.sampler("steady"), REPS


def of_series_method(method, precision):
    def run(method, values, starts):
        return jax.vmap(lambda x, start: method(Series(x, start, N)))(values, starts)

    return run, method.at(N), np.zeros((2, N)), np.array([0, 5])


def of_starting_rule(rule, precision):
    return rule.starter(JobTime(0.8, 2), 0, 1000, precision), REPS, REPS > 0


def of_procedure(procedure, precision):
    systems = Systems((PROCESSES.one("ar1(0.5)"),) * 4, "steady", 0)
    return procedure.selections(systems, Goal(4, 0.5, 0.9, "max"), False), REPS, REPS > 0


KERNELS = {
    "processes": of_process,
    "estimators": of_series_method,
    "warmups": of_series_method,
    "starting": of_starting_rule,
    "procedures": of_procedure,
}


@pytest.mark.parametrize("platform", TARGETS)
@pytest.mark.parametrize(
    ("family", "spec"),
    [
        (family, (member.examples or [member.name])[-1])
        for family, registry in FAMILIES.items()
        for member in registry
    ],
)
def test_a_listed_method_lowers(family, spec, platform):
    _, method = FAMILIES[family].labelled(spec)[-1]
    with runtime.scope(TARGETS[platform]), shapes.using(SHAPE):
        assert "func.func" in lowered(platform, *KERNELS[family](method, TARGETS[platform]))


class Caught(Exception):
    pass


STUDIES = {
    "coverage": lambda: vsim.study("mm1(0.5)", 64, "obm(size=all)", reps=8, grouping="antithetic"),
    "start": lambda: vsim.start_study("mm1(0.5)", "fishman_moore(0.1)", reps=8),
    "sequential": lambda: vsim.sequential_study("normal(10)", 0.1, warmup=None, reps=8),
    "selection": lambda: vsim.selection_study(
        "normal([0, 1])", "bechhofer(1)", delta=1, pstar=0.9, best="max", reps=8
    ),
}


@pytest.mark.parametrize("platform", TARGETS)
@pytest.mark.parametrize("kind", STUDIES)
def test_a_whole_task_lowers(kind, platform, monkeypatch):
    def catch(jobs, *_):
        raise Caught(jobs[0])

    monkeypatch.setattr(engine, "run_spans", catch)
    with pytest.raises(Caught) as caught:
        STUDIES[kind]()
    with runtime.scope(TARGETS[platform]), shapes.using(SHAPE):
        kernel = caught.value.args[0].kernel(TARGETS[platform])
        task = tally_range.__wrapped__, kernel, np.uint32(0), np.uint32(8), 4
        assert "stablehlo.while" in lowered(platform, *task)


@pytest.mark.parametrize("platform", TARGETS)
def test_a_call_back_to_the_host_would_be_caught(platform):
    def outside(x):
        return jax.pure_callback(np.sort, jax.ShapeDtypeStruct(x.shape, x.dtype), x)

    with pytest.raises((NotImplementedError, ValueError), match=r"callback|lowering platform"):
        lowered(platform, outside, REPS)


def test_a_task_moves_no_array_to_or_from_the_host_but_its_sums(study, monkeypatch):
    """One call tallies many chunks, with transfers forbidden, and gives back only sums."""
    calls = []

    def guarded(kernel, first, count, chunk):
        arrays, rest = eqx.partition((kernel, first, count), eqx.is_array)
        placed = eqx.combine(jax.device_put(arrays), rest)
        with jax.transfer_guard("disallow_explicit"):
            sums = tally_range(*placed, chunk)
        calls.append((count // chunk, sum(x.size for x in sums.values())))
        return sums

    monkeypatch.setattr(runner, "tally_range", guarded)
    monkeypatch.setattr("vsim.studies.engine.executors.devices.cores", lambda: 1)
    study(processes="mm1(0.5)", reps=8192, chunk=1024)
    ((chunks, numbers),) = calls
    assert chunks == 8 and numbers < 100
