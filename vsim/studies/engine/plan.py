"""How a study is run, as distinct from what it measures."""

import os
from dataclasses import dataclass, fields
from typing import Any, TypedDict

from vsim.core import checks, runtime
from vsim.errors import InputError, unknown
from vsim_kernels import shapes


class RunOptions(TypedDict, total=False):
    """The keywords that every kind of study takes. See `Plan`."""

    backend: str
    chunk: int | None
    precision: str
    threads: int | None
    progress: bool
    out: str | os.PathLike[str] | None
    workers: int | None
    scheduler: str | None
    client: Any
    shapes: str | None


@dataclass(frozen=True)
class Plan:
    """How a study is run. Only `precision` can change its table, and that only by rounding."""

    backend: str = "jax"
    chunk: int | None = None
    """Replications computed at once."""
    precision: str = "mixed"
    threads: int | None = None
    """Host threads, of this process or of each of `workers`."""
    progress: bool = False
    """Whether to show a bar on standard error, if that is a terminal."""
    out: str | os.PathLike[str] | None = None
    """A folder for checkpoints and the table."""
    workers: int | None = None
    """How many Dask workers to start on this machine."""
    scheduler: str | None = None
    """The address of a Dask scheduler to join."""
    client: Any = None
    """A Dask client to use, which is left open."""
    shapes: str | None = None
    """With "accelerator", kernels are laid out for one even on a CPU."""

    @classmethod
    def of(cls, options: RunOptions) -> "Plan":
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise unknown("argument", name, known)
        return cls(**options)

    def __post_init__(self) -> None:
        checks.backend(self.backend)
        checks.choice("precision", self.precision, runtime.PRECISIONS)
        if self.shapes is not None:
            checks.choice("shapes", self.shapes, ("accelerator",))
        elif shapes.current().accelerator:
            object.__setattr__(self, "shapes", "accelerator")
        for name, most in (("chunk", 2**24), ("threads", 1024), ("workers", 1024)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.integer(name, value, 1, most))
        if self.out is not None and not (isinstance(self.out, str | os.PathLike) and self.out):
            raise InputError(f"out must be the path of a folder, got {self.out!r}")
        if self.scheduler is not None and not (isinstance(self.scheduler, str) and self.scheduler):
            raise InputError(
                f"scheduler must be an address such as tcp://127.0.0.1:8786, got {self.scheduler!r}"
            )
        if self.client is not None and not hasattr(self.client, "get_executor"):
            raise InputError(f"client must be a dask.distributed.Client, got {self.client!r}")
        if len(self.cluster_options) > 1:
            raise InputError(f"{' and '.join(self.cluster_options)} exclude each other: give one")

    @property
    def cluster_options(self) -> list[str]:
        names = ("workers", "scheduler", "client")
        return [name for name in names if getattr(self, name) is not None]

    @property
    def arithmetic(self) -> str:
        """What decides the rounding of a tally."""
        return "numpy" if self.backend == "numpy" else self.precision
