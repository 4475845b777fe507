"""An accelerator's loops, run on the CPU, give what the twins give. Unrolling is scaled down."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import vsim
from vsim.core import runtime
from vsim_kernels import paths, shapes, staging, unrolling
from vsim_kernels.random import Stream, seed_words

SMALL = shapes.ACCELERATOR._replace(unroll=3, events=2, block=128)


@pytest.mark.parametrize(
    "spec",
    [
        "tandem(2, (2.5, 2.2, 3), queue=(0, 1, 6))",  # rooms shorter and longer than a group
        "mmc(0.9, servers=7)",
        "tandem(1, (0.9, 0.6), servers=(2, 3), queue=(none, 4))",
    ],
)
def test_means_of_groups_that_lie_across_blocks(spec):
    def means(model):
        stream = Stream.open(
            seed_words(14), np.uint32(0), np.arange(4, dtype=np.uint32), double=True
        )
        return paths.group_means(model, stream, 300, 23)

    with runtime.scope(), shapes.using(SMALL):
        model = vsim.process(spec).sampler("empty")
        ours = jax.jit(lambda: means(model))()
    theirs = vsim.simulate(spec, 300, 4, seed=14, start="empty", backend="numpy")
    np.testing.assert_allclose(ours, theirs[:, 1:].reshape(4, 13, 23).mean(axis=2), rtol=1e-9)


def test_a_packed_state_comes_back_as_it_went():
    def step(state, x):
        return jax.tree.map(lambda leaf: leaf + x, state), state["row"]

    state = {"row": jnp.ones(2), "rows": jnp.eye(2), "whole": jnp.arange(2), "one": jnp.ones(())}
    state |= {"none": jnp.ones((0, 2)), "other": jnp.ones(3)}
    ours, theirs = (
        jax.jit(lambda scan=scan: scan(step, state, jnp.arange(70)))()
        for scan in (unrolling.scan, jax.lax.scan)
    )
    jax.tree.map(lambda a, b: np.testing.assert_array_equal(a, b, strict=True), ours, theirs)


def test_hints_for_the_cpus_compiler_never_reach_an_accelerator(monkeypatch):
    def text():
        work = runtime.compiled_for_one_core(lambda x: staging.in_one_kernel(lambda: x * x))
        return work.lower(np.ones(4, np.float32)).as_text()

    assert ("xla_cpu_small_call" in text()) == staging.TRIED
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    assert "xla_cpu_small_call" not in text()
