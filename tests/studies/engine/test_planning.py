"""Plans, and the counts and sizes behind them. tests/accelerator has those that need CUDA."""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import vsim
from vsim.studies.engine import context
from vsim.studies.engine.executors import runner
from vsim.studies.engine.executors.devices import Hardware
from vsim.studies.engine.job import Cost, tally_range
from vsim.studies.engine.plan import Plan
from vsim.studies.engine.planning import cards
from vsim.studies.engine.planning.launches import ASSUMED_TRIPS, Program
from vsim_kernels import shapes

PROGRAM = """
%fused (p: f32[4]) -> f32[4] {
  %p = f32[4]{0} parameter(0)
  ROOT %inside = f32[4]{0} add(%p, %p)
}
%test (p: (s32[], f32[4])) -> pred[] {
  ROOT %less = pred[] fusion(%p), kind=kLoop, calls=%fused
}
%inner (p: (s32[], f32[4])) -> (s32[], f32[4]) {
  %x = f32[4]{0} get-tuple-element(%p), index=1
  %a = f32[4]{0} fusion(%x), kind=kLoop, calls=%fused
  %b = f32[4]{0} copy(%a)
  ROOT %t = (s32[], f32[4]{0}) tuple(%i, %b)
}
%outer (p: (s32[], f32[4])) -> (s32[], f32[4]) {
  %a = (f32[4]{0}, s8[9]{0}) custom-call(%x), custom_call_target="__cublas$gemm"
  ROOT %w = (s32[], f32[4]{0}) while(%p), condition=%test, body=%inner, KNOWN
}
ENTRY %main (p: f32[4]) -> f32[4] {
  %a = f32[4]{0} fusion(%p), kind=kLoop, calls=%fused
  %w = (s32[], f32[4]{0}) while(%t), condition=%test, body=%outer, metadata={op_name="SAID/while"}
}
""".replace("KNOWN", 'backend_config={"known_trip_count":{"n":"10"}}')


@pytest.mark.parametrize(
    ("said", "trips"), [("trips=7:1", 7), ("trips=events:0.5", 6), ("nothing", ASSUMED_TRIPS)]
)
def test_launches_of_a_program_whose_count_is_known(said, trips):
    count = Program(PROGRAM.replace("SAID", said)).count({"events": 3})
    assert count.launches == 1 + trips * (1 + 10 * 2) + (trips + 1)
    assert count.host_waits == trips + 1
    assert [loop.trips for loop in count.open_loops] == [trips]


def test_what_a_loop_expects_survives_compiling():
    def halved(x):
        with shapes.expected(9):
            return lax.while_loop(lambda x: x[0] > 1, lambda x: jnp.sort(x) / 2, x)

    text = jax.jit(halved).lower(np.ones(4096, np.float32)).compile().as_text()
    (loop,) = Program(text).count().open_loops
    assert (loop.trips, loop.basis) == (9, "stated")


def test_a_plan_runs_nothing_and_gives_the_chunk_and_memory_of_the_run(
    cli, study, settings, tmp_path, computed, monkeypatch
):
    flags = ["--process", settings["processes"], "--n", 256, "--estimator", "nobm(4)"]
    flags += ["--reps", 4096, "--out", tmp_path / "out", "--plan", "cpu"]
    jobs = cli("study", *flags, "--json").json["jobs"]
    assert "Nothing was run" in cli("study", *flags).out
    assert len(jobs) == 2 and not computed and not (tmp_path / "out").exists()
    calls = []
    monkeypatch.setattr(runner, "tally_range", lambda *x: calls.append(x) or tally_range(*x))
    study(reps=4096)
    with jax.enable_x64(True):
        xla = tally_range.lower(*calls[0]).compile().compiled.memory_analysis().temp_size_in_bytes
    assert jobs[0]["chunk"] == calls[0][-1]
    assert xla <= jobs[0]["memory"] < 1.5 * xla


def test_a_plan_says_how_to_get_the_plug_in(cli, flags, monkeypatch):
    def absent(*_, **__):
        raise RuntimeError("no such platform")

    monkeypatch.setattr("jax.experimental.topologies.get_topology_desc", absent)
    monkeypatch.setitem(sys.modules, "jax_plugins", None)
    outcome = cli(*flags, "--plan", "A100")
    assert outcome.code == 2 and "pip install 'jax[cuda13-local]" in outcome.err
    assert "Did you mean 'a100'" in cli(*flags, "--plan", "a10").err


@pytest.mark.parametrize("card", cards.CARDS)
@pytest.mark.parametrize("guess", [10**3, 10**6, 10**8])
def test_xlas_figure_overrules_the_estimate(card, guess):
    hardware, cost = Hardware("gpu", 1, cards.CARDS[card].memory), Cost(8192, guess)
    first = hardware.sizes(cost, Plan(), 10**9).chunk
    chunk = hardware.fitted(first, lambda chunk: 10**6 * chunk, cost, Plan(), 10**9)
    assert 0.4 < 2 * 10**6 * chunk / hardware.memory <= 0.8


def test_a_sweep_that_holds_far_more_than_its_estimate_gets_a_smaller_chunk(study, monkeypatch):
    chunks = []
    monkeypatch.setattr(runner.Runner, "_memory", lambda self, chunk: chunk * 2**25)
    monkeypatch.setattr(runner.Runner, "_step", lambda self, *_: chunks.append(self.chunk) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        study()
    assert max(chunks) <= 16


def test_a_chunk_keeps_the_places_of_its_buffers_within_31_bits():
    process = "mmc(0.9, servers=2, discipline=lifo, buffer=65536)"
    (request,) = context.rehearse(vsim.study, (process, 64, "nobm(2)"), {"reps": 10**9})[1]
    chunk = Hardware("gpu", 1, 2**42).sizes(request.job.cost, Plan(), 10**9).chunk
    assert 2**29 < chunk * 65537 < 2**31


def test_the_stages_of_a_study_share_one_chunk(study, monkeypatch):
    sized_for, sizes = set(), Hardware.sizes

    def noted(self, cost, plan, reps, *more):
        sized_for.add(reps)
        return sizes(self, cost, plan, reps, *more)

    monkeypatch.setattr(Hardware, "sizes", noted)
    assert study(reps=None, coverage_se=0.003)["reps"].min() > 1024
    assert len(sized_for) == 1


def test_an_accelerators_job_takes_no_room():
    """Its loops would then have no known length."""
    grid = ("mm1(0.8)", [100, 200], "nobm(4)")
    job = context.rehearse(vsim.study, grid, {"warmups": "mser", "reps": 8})[1][0].job
    assert job.kernel("mixed").length is not None
    with shapes.using(shapes.ACCELERATOR):
        assert job.kernel("mixed").length is None


@pytest.mark.parametrize(
    ("process", "fault"),
    [
        ("normal(sd=1e20)", "overflow"),
        ("ar1(0.5, sd=1e-22)", "underflow"),
        ("ear1(0.5, mean=1e12)", "overflow"),
        ("normal(mean=1e7)", "lost in rounding"),
    ],
)
def test_single_precision_is_refused_where_it_would_mislead(process, fault):
    for run in (
        lambda **more: vsim.study(process, 256, "nobm(4)", **more),
        lambda **more: vsim.search(process, 256, "nobm([2, 4])", **more),
        lambda **more: vsim.sequential_study(process, 0.1, **more),
    ):
        with pytest.raises(vsim.InputError, match=f"precision single cannot .*{fault}"):
            run(reps=1024, precision="single")
