"""Notice a plug-in that was edited within this process, as in a notebook.

JAX keeps a kernel for as long as its function is the same object, whatever that function reads.
"""

import contextlib
import weakref
from collections.abc import Iterator, Sequence

import jax

from vsim.core.traits import Trait, has
from vsim.extend import identity
from vsim.extend.digest import foreign_methods
from vsim.studies.engine.job import Job

_states: weakref.WeakKeyDictionary[type, str] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def watched(jobs: Sequence[Job]) -> Iterator[None]:
    """Trace afresh if a method has changed since it last ran. What it does to itself is its own."""
    found = foreign_methods(list({id(job): job for job in jobs}.values()))
    classes = {type(method) for method in found if not has(method, Trait.HOST)}
    if any(cls in _states and _states[cls] != identity.state(cls) for cls in classes):
        jax.clear_caches()
    try:
        yield
    finally:
        _states.update({cls: identity.state(cls) for cls in classes})
