"""Opening a result folder, which changes nothing in it."""

import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from vsim import display
from vsim.errors import InputError
from vsim.studies.engine.store import layout

_SHOWN = 8  # columns


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(display.Displayed):
    """What a study left in its folder."""

    kind: str
    """One of coverage, selection, start, sequential and search."""
    settings: dict[str, Any]
    """The study's arguments, with its seed and the `reps` of its latest run."""
    versions: dict[str, str]
    """Of vsim, Python and the libraries, in its latest run."""
    finished: bool
    """Whether its latest run came to an end."""
    table: pl.DataFrame | None
    """That of the latest run that did, if there is one."""
    format: int

    def to_frame(self) -> pl.DataFrame:
        """`table`, or an empty frame if no run has come to an end."""
        return pl.DataFrame() if self.table is None else self.table

    def _shown(self) -> display.Columns:
        return display.columns_of(self.to_frame()[:, :_SHOWN])

    def _title(self) -> str:
        return f"Result of a {self.kind} study" + ", whose last run did not end" * (
            not self.finished
        )

    def _remarks(self) -> list[str]:
        rows, columns = self.to_frame().shape
        return [f"`table` has {rows:,} rows and {columns} columns."] * (self.table is not None)


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Read the folder of a study that was run with `out`, by this release or any earlier one.

    >>> _ = vsim.study("normal", 64, "nobm(4)", reps=20, backend="numpy", out="results")
    >>> vsim.open_result("results").table["reps"].to_list()
    [20]
    """
    path = Path(folder).expanduser()
    try:
        manifest = layout.read_manifest(path) if path.is_dir() else None
        data = (path / layout.PARQUET).read_bytes() if (path / layout.PARQUET).is_file() else b""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if manifest is None or not manifest.get("runs"):
        if (path / layout.MANIFEST).exists():
            raise InputError(f"{path / layout.MANIFEST} is damaged: run the same study to mend it")
        raise InputError(f"{path} is not a result folder: it has no {layout.MANIFEST}")
    runs, definition = manifest["runs"], manifest["definition"]
    finished = bool(runs[-1].get("finished"))
    intact = layout.digest(data) in [run.get("table") for run in (runs[-1:] if finished else runs)]
    if finished and not intact:
        raise InputError(f"{path / layout.PARQUET} is damaged: run the same study to mend it")
    return Result(
        kind=definition["kind"],
        settings=definition["settings"] | runs[-1].get("amounts", {}),
        versions=runs[-1].get("versions", {}),
        finished=finished,
        table=pl.read_parquet(io.BytesIO(data)) if intact else None,
        format=manifest["format"],
    )
