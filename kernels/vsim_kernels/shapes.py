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


CPU = Shape(accelerator=False, unroll=1)
ACCELERATOR = Shape(accelerator=True, unroll=16)

_current = jax.make_user_context(CPU)  # a key of JAX's caches, so each shape is traced anew


def current() -> Shape:
    return _current.value


def using(shape: Shape) -> contextlib.AbstractContextManager[None]:
    """Within this, the thread's kernels are traced in `shape`."""
    return _current(shape)
