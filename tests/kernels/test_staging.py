"""The hints to XLA change no value. Without their guards, these programs abort the process."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from vsim.core import runtime
from vsim_kernels import staging

X = np.arange(5000, dtype=np.int32)


def test_an_argument_that_xla_finds_unused_or_constant():
    @runtime.compiled_for_one_core
    def doubled(x, unused):
        trips = jnp.ones((), "int32") + 2
        return staging.in_one_kernel(
            lambda: lax.fori_loop(0, trips, lambda _, s: 2 * s + 0 * unused, x)
        )

    np.testing.assert_array_equal(doubled(X, X + 1), 8 * X)


def test_a_program_that_xla_may_spread_over_threads():
    @runtime.compiled
    def doubled(x):
        return staging.in_one_kernel(lambda: lax.fori_loop(0, 3, lambda _, s: 2 * s, x))

    large = np.tile(X, 400)
    np.testing.assert_array_equal(doubled(large), 8 * large)


def test_a_write_that_vmap_turns_into_a_scatter():
    """The loop is traced before it is batched, so the function cannot see that coming."""

    def marked(row, place):
        def mark(_, row):
            return staging.in_one_kernel(
                lambda: lax.dynamic_update_index_in_dim(row, row[0] + 1, place, 0)
            )

        return lax.fori_loop(0, 2, mark, row)

    found = runtime.compiled_for_one_core(jax.vmap(marked))(np.zeros((3, 3), "f4"), X[:3])
    np.testing.assert_array_equal(found, np.diag([2, 1, 1]))
