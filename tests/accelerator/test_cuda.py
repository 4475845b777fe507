"""XLA's CUDA compiler, with no GPU. This shows that kernels compile, and nothing of their speed."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import vsim
from vsim.core import runtime
from vsim.families import FAMILIES
from vsim.selection import Goal
from vsim.selection.systems import Systems
from vsim.studies.engine import context
from vsim.studies.engine.planning import compile_for, compile_task
from vsim.studies.engine.planning.cards import CARDS, compile_only_device
from vsim.studies.engine.planning.launches import Program
from vsim_kernels import paths, random, shapes

LANES = np.arange(64, dtype=np.uint32)
N = 600


@pytest.fixture
def card(monkeypatch):
    """Unrolling repeats the same operations, and costs most of the time, so it is cut to two."""
    shape = shapes.ACCELERATOR._replace(unroll=2, events=2, block=128)
    monkeypatch.setattr(shapes, "ACCELERATOR", shape)
    with runtime.scope("mixed"), shapes.using(shape):
        yield compile_only_device("a100")


def listed(family, size, every_example=False):
    """A spec of each method of a family, in groups that are compiled as one."""
    each = [member.examples or [member.name] for member in FAMILIES[family]]
    specs = [spec for examples in each for spec in (examples if every_example else examples[:1])]
    groups = [specs[first : first + size] for first in range(0, len(specs), size)]
    return pytest.mark.parametrize("specs", groups, ids=lambda x: "+".join(x)[:80])


def launches(compiled):
    return Program(compiled.as_text()).count().launches


def compiles(card, study, *args, **kwargs):
    requests = context.rehearse(study, args, kwargs | {"reps": len(LANES)})[1]
    kernels = (request.job.kernel("mixed") for request in requests)
    return requests and all(launches(compile_task(x, len(LANES), card)) for x in kernels)


@listed("processes", 6, every_example=True)
def test_processes_compile(specs, card):
    def run(models, lanes):
        stream = random.Stream.open(random.seed_words(0), np.uint32(0), lanes, double=False)
        return [paths.paths(model, stream, paths.BLOCK) for model in models]

    models = [FAMILIES["processes"].labelled(spec)[0][1].model(True) for spec in specs]
    assert launches(compile_for(card, run, models, LANES))


@listed("estimators", 12)
def test_estimators_compile(specs, card):
    specs = sorted(specs, key=lambda spec: spec != "replications")  # which has a kernel of its own
    assert compiles(card, vsim.study, "normal", N, specs, warmups="fixed(count=1)")


@listed("warmups", 8)
def test_rules_compile(specs, card):
    assert compiles(card, vsim.study, "normal", N, "nobm(4)", warmups=specs)


@listed("starting", 8)
def test_starting_rules_compile(specs, card):
    assert compiles(card, vsim.start_study, "mmc(0.8, servers=2)", specs)


@listed("procedures", 5)
def test_procedures_compile(specs, card):
    systems, goal = Systems((vsim.process("normal"),) * 4, "steady", 0), Goal(4, 0.5, 0.9, "max")
    kernels = [FAMILIES["procedures"].one(x).selections(systems, goal, False) for x in specs]

    def run(kernels, lanes):
        return [kernel(lanes, lanes > 0) for kernel in kernels]

    assert launches(compile_for(card, run, kernels, LANES))


def test_a_sequential_study_compiles(card):
    assert compiles(card, vsim.sequential_study, "normal(10)", 0.1)


@pytest.mark.parametrize("name", CARDS)
def test_launches_follow_the_trips_of_a_loop(name):
    """A trip is one fused operation and the step of the counter."""

    def counted(trips):
        def work(x):
            return lax.fori_loop(0, trips, lambda _, x: jnp.sin(x) + 1, x)

        return launches(compile_for(device, work, np.ones(2**20, np.float32)))

    device = compile_only_device(name)
    with runtime.scope(), jax.enable_x64(False):
        assert counted(1100) - counted(100) == 2 * 1000


def test_a_queue_with_a_rule_takes_half_a_launch_a_step_at_most(cli):
    flags = ["--process", "tandem(4.5, (5, 5), queue=3)", "--n", 8192, "--warmup", "mser"]
    flags += ["--estimator", "nobm(8)", "--reps", 10**7]
    plan = cli("study", *flags, "--plan", "a100", "--json").json
    (job,) = plan["jobs"]
    assert job["launches"] <= 0.5 * 8192 and job["host_waits"] < 20
    assert 8 * 8192 * job["chunk"] < job["memory"] < plan["device_memory"] / 2
    assert job["chunk"] >= 2**16
