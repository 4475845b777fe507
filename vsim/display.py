"""How a result shows itself: a few lines at a prompt, a table in a notebook, a data frame."""

import dataclasses
import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from vsim.text import figure, printable, table_lines

if TYPE_CHECKING:
    import polars as pl

Columns = Mapping[str, Sequence[Any] | np.ndarray]

_MOST_ROWS = 12


class Displayed:
    """The base of a result. It gives `_columns`, and as a dataclass is declared `repr=False`."""

    def _columns(self) -> Columns:
        """The whole result as a table."""
        raise NotImplementedError

    def _shown(self) -> Columns:
        """The part of it that is worth a glance."""
        return self._columns()

    def _title(self) -> str:
        return type(self).__name__

    def _remarks(self) -> Sequence[str]:
        """Sentences to put under the table."""
        return ()

    def to_frame(self) -> "pl.DataFrame":
        """The result as a Polars data frame. Its `to_pandas()` makes one for pandas."""
        return frame(self._columns())

    def __repr__(self) -> str:
        return as_text(self._title(), self._shown(), self._remarks())

    def _repr_html_(self) -> str:
        return as_html(self._title(), self._shown(), self._remarks())


class Figures(Displayed):
    """A dataclass whose fields are scalars, or arrays with an entry for each series."""

    def _columns(self) -> Columns:
        given = {x.name: getattr(self, x.name) for x in dataclasses.fields(cast(Any, self))}
        shape = max(map(np.shape, given.values()), key=len)
        lifted = (
            np.reshape(x, np.shape(x) + (1,) * (len(shape) - np.ndim(x))) for x in given.values()
        )
        cells = (np.broadcast_to(x, shape).ravel() for x in lifted)
        return places(shape) | dict(zip(given, cells, strict=True))

    def _shown(self) -> Columns:
        return {name: cells for name, cells in self._columns().items() if name != "message"}

    def _remarks(self) -> Sequence[str]:
        return [text] if (text := getattr(self, "message", "")) else []


def frame(columns: Columns) -> "pl.DataFrame":
    import polars as pl

    return pl.DataFrame({name: _plain(cells) for name, cells in columns.items()}, strict=False)


def columns_of(table: "pl.DataFrame") -> Columns:
    return table.to_dict(as_series=False)


def as_text(title: str, columns: Columns, remarks: Iterable[str] = ()) -> str:
    """A title, a table cut down to a dozen rows, and remarks. One row goes beside its title."""
    rows = _rows(columns)
    if len(rows) == 1:
        cells = (f"{name} {figure(cell)}" for name, cell in zip(columns, rows[0], strict=True))
        lines = [f"{title}: {', '.join(cells)}"]
    else:
        lines = [title, *(table_lines(list(columns), rows) if rows else ())]
    return printable("\n".join([*lines, *remarks]))


def as_html(title: str, columns: Columns, remarks: Iterable[str] = ()) -> str:
    """As `as_text`, for a notebook, whose own style sheet dresses it. All text is escaped."""

    def tagged(tag: str, texts: Iterable[Any]) -> str:
        return "".join(f"<{tag}>{html.escape(printable(figure(x)))}</{tag}>" for x in texts)

    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in _rows(columns))
    table = f"<table><thead><tr>{tagged('th', columns)}</tr></thead><tbody>{body}</tbody></table>"
    return f"<div><p>{tagged('b', [title])}</p>{table * bool(body)}{tagged('p', remarks)}</div>"


def places(shape: tuple[int, ...], names: Sequence[Any] | None = None) -> dict[str, list[Any]]:
    """Columns that say which series each row of a flattened result is. One series needs none."""
    axes = np.indices(shape).reshape(len(shape), math.prod(shape)).tolist()
    if len(shape) != 1:
        return {f"axis_{axis}": index for axis, index in enumerate(axes)}
    if names is None:
        return {"series": axes[0]}
    return {"series": labels(names)}


def labels(names: Iterable[Any]) -> list[Any]:
    """Users' names as a column: integers if they all are, and otherwise text."""
    names = _plain(list(names))
    return names if all(type(name) is int for name in names) else list(map(str, names))


def _plain(cells: Sequence[Any] | np.ndarray) -> list[Any]:
    if isinstance(cells, np.ndarray):
        return cells.tolist()
    return [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]


def _rows(columns: Columns) -> list[Sequence[Any]]:
    def rows(part: slice) -> list[Sequence[Any]]:
        return list(zip(*(_plain(cells[part]) for cells in columns.values()), strict=True))

    if max(map(len, columns.values()), default=0) <= _MOST_ROWS:
        return rows(slice(None))
    half = _MOST_ROWS // 2 - 1
    return [*rows(slice(half)), ["..."] * len(columns), *rows(slice(-half, None))]
