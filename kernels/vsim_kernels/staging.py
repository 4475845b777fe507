"""Where XLA's CPU compiler begins and ends a loop over the replications.

It gives each array that a step makes a loop of its own, and repeats in every loop whatever cheap
work they share, the generator included. It also dispatches each loop by itself. These hints undo
both. They change no value, and on an accelerator, which fuses otherwise, they do nothing.
"""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array

from vsim_kernels import shapes

T = TypeVar("T")

# The emitter of whole functions fails on what it does not know, such as a scatter or a reduction
# that XLA gives to a library. So it gets only these, and only in the versions of JAX in which the
# tests have passed with it.
TRIED = jax.__version_info__[:2] == (0, 10)
_PLAIN = frozenset(
    """
    abs add and bitcast_convert_type broadcast_in_dim ceil clamp complex concatenate
    convert_element_type copy custom_vmap_call div dynamic_slice dynamic_update_slice eq erf_inv exp
    floor ge gt imag integer_pow iota jit le log lt max min mul ne neg not
    optimization_barrier or pad real rem reshape scan select_n shift_left shift_right_arithmetic
    shift_right_logical sign slice split sqrt square squeeze sub tile transpose unstack while
    xla_metadata_value xor
    """.split()  # noqa: SIM905
)

_INNER = ("jaxpr", "call")  # how the names of a step's own programs end

_one_core = jax.make_user_context(False)


def once(work: Callable[[], T]) -> T:
    """The arrays of `work()`, stored, so that what follows reads them and repeats none of it."""
    return _called(work, inlineable="false")


def on_one_core() -> contextlib.AbstractContextManager[None]:
    """Trace within this only what XLA will not spread over threads, which a whole function bars."""
    return _one_core(True)


def in_one_kernel(work: Callable[[], T]) -> T:
    """`work()` as one native function with its loops inside, if XLA can make that of it."""
    if shapes.current().accelerator or not (TRIED and _one_core.value):
        return work()
    program, results = jax.make_jaxpr(work, return_shape=True)()

    def again(inputs: list[Array]) -> T:
        made = jax.core.eval_jaxpr(program.jaxpr, inputs)
        return jax.tree.unflatten(jax.tree.structure(results), made)

    if not _is_plain(program):
        return again(program.consts)

    @custom_vmap
    def whole(given: list[Array]) -> T:
        # XLA aborts on such a function if it has simplified away the last use of an argument. So
        # each is hidden, lest it be found constant, and is handed back, which is a use.
        inputs = lax.optimization_barrier(given)
        attributes = {"inlineable": "false", "xla_cpu_small_call": "true"}
        return lax.optimization_barrier(_called(lambda: (again(inputs), inputs), **attributes))[0]

    @whole.def_vmap
    def judged_anew(size: int, batched: list[list[bool]], given: list[Array]) -> tuple[T, Any]:
        """A write at an index that differs from lane to lane has become a scatter."""
        axes = ([0 if flag else None for flag in batched[0]],)
        made = in_one_kernel(lambda: jax.vmap(again, axes, axis_size=size)(given))
        return made, jax.tree.map(lambda _: True, made)

    return whole([jnp.asarray(x) for x in program.consts])


def together(work: Callable[[], Sequence[Array]]) -> Sequence[Array]:
    """As `once`, in a single loop, for two arrays of floats of one shape and width."""
    if shapes.current().accelerator:
        return work()
    pair = once(lambda: lax.complex(*work()))
    return pair.real, pair.imag


def _is_plain(program: Any) -> bool:
    return all(
        step.primitive.name in _PLAIN
        and all(_is_plain(x) for name, x in step.params.items() if name.endswith(_INNER))
        for step in program.eqns
    )


def _called(work: Callable[[], T], **attributes: str) -> T:
    if shapes.current().accelerator:
        return work()
    # The attributes go to whatever made each array. The copy, which is free, makes that the call.
    results = jax.jit(lambda: jax.tree.map(jnp.copy, work()))()
    return jax.tree.map(lambda x: set_xla_metadata(x, **attributes), results)
