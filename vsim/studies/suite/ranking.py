"""The result of the standard suite."""

import dataclasses
from dataclasses import dataclass

import polars as pl

from vsim.core import checks
from vsim.errors import unknown
from vsim.studies.suite import tables
from vsim.studies.suite.cases import HELD_OUT
from vsim.studies.suite.criteria import CRITERIA


@dataclass(frozen=True, repr=False, eq=False)
class Ranking:
    """Methods in order. It prints as its tables."""

    kind: str
    version: int
    reps: int
    level: float
    seed: int
    methods: tuple[str, ...]
    """Those that were named, as distinct from their rivals."""
    by: str
    table: pl.DataFrame
    """A row for each set of cases and method: `rank`, and each figure with `_se` and `_rank`."""
    cells: pl.DataFrame
    """A row for each process, start, length and method."""

    def ordered(self, by: str) -> "Ranking":
        """The same ranking in the order of another criterion."""
        known = [k for k, x in CRITERIA[self.kind].items() if x.ranks and k in self.table]
        checks.choice("criterion", by, known)
        ranks = {f"{name}_rank": pl.col(name).rank("min").over("set").cast(int) for name in known}
        table = self.table.with_columns(**ranks).with_columns(rank=pl.col(f"{by}_rank"))
        table = table.sort(pl.col("set") != HELD_OUT, "rank", "method", nulls_last=True)
        table = table.select("set", "rank", "method", pl.exclude("set", "rank", "method"))
        return dataclasses.replace(self, by=by, table=table)

    def place(self, method: str, set: str = HELD_OUT) -> int | None:
        """The rank of a method, as the table spells it, on the "held out" or "tuned" cases."""
        checks.choice("set", set, self.table["set"].unique(maintain_order=True))
        return self._of(self.table, method).filter(set=set)["rank"].item()

    def losses(self, method: str) -> pl.DataFrame:
        """Its cells in which the best method is ahead by over two standard errors, worst first."""
        beaten = self._of(self.cells, method).filter(pl.col("behind") - 1 > 2 * pl.col("behind_se"))
        return beaten.sort("behind", descending=True)

    def _of(self, table: pl.DataFrame, method: str) -> pl.DataFrame:
        if method not in table["method"]:
            raise unknown("method of this ranking", method, table["method"].unique().sort())
        return table.filter(method=method)

    def to_frame(self) -> pl.DataFrame:
        return self.table

    def to_latex(self) -> str:
        """A `table` for each set of cases. They need the packages booktabs and graphicx."""
        return tables.as_latex(self)

    def to_markdown(self) -> str:
        return tables.as_markdown(self)

    def __repr__(self) -> str:
        return tables.as_text(self)

    def _repr_html_(self) -> str:
        return tables.as_html(self)
