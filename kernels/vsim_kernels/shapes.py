"""How a kernel is laid out for the kind of device that it is traced for.

A CPU wants narrow blocks that stay in cache. An accelerator pays for each launch, whatever its
size, and wants few and wide ones. No shape changes a result, beyond rounding.
"""

import contextlib
from typing import NamedTuple

import jax


class Shape(NamedTuple):
    accelerator: bool
    unroll: int
    """Steps of a loop over time that are compiled as one."""
    events: int
    """The same for a model that goes event by event, whose steps are far larger."""
    block: int
    """Observations whose variates are made together."""
    lanes: int
    """The most that are worth running side by side, where the cache does not decide it."""


CPU = Shape(accelerator=False, unroll=1, events=1, block=64, lanes=256)
# An A100 holds 221,184 threads at once.
ACCELERATOR = Shape(accelerator=True, unroll=32, events=8, block=512, lanes=2**18)

_current = jax.make_user_context(CPU)  # a key of JAX's caches, so each shape is traced anew


def current() -> Shape:
    return _current.value


def using(shape: Shape) -> contextlib.AbstractContextManager[None]:
    """Within this, the thread's kernels are traced in `shape`."""
    return _current(shape)


def expected(trips: float | str, per: float = 1) -> contextlib.AbstractContextManager[None]:
    """Say how many trips to expect of a loop of unknown length that is opened within this.

    Only a plan's count of launches reads it. `trips` is a number, or names one, and is divided by
    `per`. The names are "observations", those of one replication, and the keys of the job's
    `expected`.
    """
    return jax.named_scope(f"trips={trips}:{per}")
