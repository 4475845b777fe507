"""What `replicate` returns: an interval, and every run that it rests on."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim import display
from vsim.analysis.result import Interval
from vsim.errors import unknown

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False)
class Replications(Interval):
    """An interval whose `observations` is the number of runs.

    If the model returns a dictionary, the fields have an entry for each of `names`, and
    `result[name]` is the result for one output.
    """

    seed: int
    seeds: tuple[int, ...]
    """What the model was called with, run by run."""
    values: np.ndarray
    """What it returned: [runs], or [outputs, runs]."""
    precision: Any
    relative: bool

    @property
    def runs(self) -> "pl.DataFrame":
        """A row for each run, with its seed and its outputs."""
        names = ["value"] if self.names is None else map(str, self.names)
        outputs = dict(zip(names, np.atleast_2d(self.values), strict=True))
        return display.frame({"seed": self.seeds} | outputs)

    def __getitem__(self, name: Any) -> "Replications":
        if name not in (self.names or ()):
            raise unknown("output", name, map(str, self.names or ()))
        place = (self.names or ()).index(name)
        fields = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        own = {key: x[place] for key, x in fields if isinstance(x, np.ndarray)}
        own = {key: x if x.ndim else x.item() for key, x in own.items()}
        return dataclasses.replace(self, **own, names=None, _subject=f"mean {name}")

    __iter__ = None  # or Python would try `result[0]`, `result[1]`, ...

    def plot(self, output: Any = None, *, ax: "Axes | None" = None) -> "Axes":
        """The interval against the number of runs. See `vsim.reports.plot_replications`."""
        from vsim.reports.replication_plots import plot_replications

        return plot_replications(self, output, ax=ax)
