"""Finished tallies on disk.

A file holds the work done since the one before, as pieces: a job's tally over a range of its
replications. It is named by its own checksum and never changed, so a crash can only cost the
work that had not been written, and damage only the work in one file.
"""

import collections
import io
import time
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.extend import identity
from vsim.extend.digest import fingerprint, foreign_methods
from vsim.notices import notify
from vsim.studies.engine.job import Job, Tally, merge
from vsim.studies.engine.store import layout

Shapes = dict[str, tuple[int, ...]]

FIRST_SECONDS, MOST_SECONDS = 1.0, 300.0
"""The limits of the time between checkpoints, which is otherwise a share of the time gone."""
_SHARE_AT_RISK = 0.05
_SHARE_WRITING = 0.02
_DTYPES = {"i": "<i8", "f": "<f8"}
_SCHEMA: dict[str, Any] = {
    "job": pl.String,
    "first": pl.Int64,
    "stop": pl.Int64,
    "field": pl.String,
    "dtype": pl.String,
    "shape": pl.String,
    "values": pl.Binary,
}


@dataclass(frozen=True)
class _Piece:
    span: range
    file: Path
    shapes: Shapes


@dataclass
class _Sums:
    key: str
    span: range
    tally: Tally


class Checkpoints:
    def __init__(
        self, folder: Path, header: dict[str, Any], ambiguous: Container[str] = ()
    ) -> None:
        self._folder, self._header, self._ambiguous = folder, header, ambiguous
        self._pieces: dict[str, list[_Piece]] = collections.defaultdict(list)
        self._unsaved: dict[int, list[_Sums]] = collections.defaultdict(list)
        for file in sorted(x for x in folder.iterdir() if x.suffix == ".parquet"):
            # A network disk may cut a read short without an error, so it takes two to condemn one.
            if (pieces := _read(file) or _read(file)) is not None:
                self._note(file, pieces)
            else:
                notify(f"the checkpoint {file} is damaged, and its work is done again")
                file.unlink()
        self._began = time.monotonic()
        self._due = self._began + FIRST_SECONDS

    def _note(self, file: Path, pieces: Sequence[_Sums]) -> None:
        for piece in pieces:
            shapes = {name: x.shape for name, x in piece.tally.items()}
            self._pieces[piece.key].append(_Piece(piece.span, file, shapes))

    def key(self, job: Job, arithmetic: str) -> str:
        """What a job's pieces are filed under."""
        methods = list(foreign_methods(job))
        code = sorted({fingerprint(type(method)) for method in methods})
        code += [identity.state(method) for method in methods if method.spec in self._ambiguous]
        return layout.digest(" ".join([job.identity, arithmetic, *code]).encode())

    def restore(
        self,
        keys: Sequence[str],
        spans: Sequence[range],
        shapes_of: Callable[[int], Shapes],
        later: frozenset[str] = frozenset(),
    ) -> tuple[list[Tally | None], list[list[range]]]:
        """Each job's tally over what is stored of its span, and the ranges left to do.

        A piece serves if it has every field that the job now tallies, but for the `later` ones,
        which are then NaN. Others are left on disk.
        """
        wanted: dict[Path, dict[tuple[str, range], list[int]]] = collections.defaultdict(dict)
        fields: dict[int, Shapes] = {}
        gaps: list[list[range]] = []
        outdated = False
        for index, (key, span) in enumerate(zip(keys, spans, strict=True)):
            pieces = self._pieces.get(key, [])
            inside = [p for p in pieces if span.start <= p.span.start < p.span.stop <= span.stop]
            fields[index] = shapes_of(index) if inside else {}
            optional = {name: shape for name, shape in fields[index].items() if name in later}
            usable = [p for p in inside if fields[index].items() <= (optional | p.shapes).items()]
            chosen, left = _cover(span, usable)
            outdated |= bool(left) and len(usable) < len(inside)
            gaps.append(left)
            for piece in chosen:
                wanted[piece.file].setdefault((key, piece.span), []).append(index)
        if outdated:
            notify(f"checkpoints in {self._folder} lack sums that are now needed: done again")
        totals: list[Tally | None] = [None] * len(keys)
        for file in sorted(wanted, key=lambda file: min(span.start for _, span in wanted[file])):
            if (stored_pieces := _read(file)) is None:
                raise _unreadable(file, "it changed while it was in use")
            for stored in stored_pieces:
                for index in wanted[file].pop((stored.key, stored.span), ()):
                    part = {
                        name: stored.tally.get(name, np.full(shape, np.nan))
                        for name, shape in fields[index].items()
                    }
                    totals[index] = merge(totals[index], part)
        return totals, gaps

    def add(self, index: int, key: str, span: range, tally: Tally) -> None:
        """Keep a task's tally, and write a checkpoint if one is due."""
        pieces = self._unsaved[index]
        if pieces and pieces[-1].span.stop == span.start:
            last = pieces.pop()
            span, tally = range(last.span.start, span.stop), merge(last.tally, tally)
        pieces.append(_Sums(key, span, tally))
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        # Two equal jobs of one study give one piece.
        unique = {(p.key, p.span): p for pieces in self._unsaved.values() for p in pieces}
        self._unsaved.clear()
        if not unique:
            return
        start = time.monotonic()
        data = layout.parquet(_frame(list(unique.values())), self._header)
        file = self._folder / f"{layout.digest(data)}.parquet"
        layout.write(file, data)
        self._note(file, list(unique.values()))
        now = time.monotonic()
        pause = min(max(_SHARE_AT_RISK * (now - self._began), FIRST_SECONDS), MOST_SECONDS)
        self._due = now + max(pause, min((now - start) / _SHARE_WRITING, MOST_SECONDS))


def _cover(span: range, pieces: Sequence[_Piece]) -> tuple[list[_Piece], list[range]]:
    """Pieces that do not overlap, and what they leave of `span`."""
    chosen, gaps, reached = [], [], span.start
    for piece in sorted(pieces, key=lambda piece: (piece.span.start, -piece.span.stop)):
        if piece.span.start >= reached:
            chosen.append(piece)
            gaps.append(range(reached, piece.span.start))
            reached = piece.span.stop
    return chosen, [gap for gap in (*gaps, range(reached, span.stop)) if gap]


def _frame(pieces: Sequence[_Sums]) -> pl.DataFrame:
    rows = []
    for piece in pieces:
        for name, x in piece.tally.items():
            dtype, shape = _DTYPES[x.dtype.kind], " ".join(map(str, x.shape))
            values = x.astype(dtype, copy=False).tobytes()
            rows.append((piece.key, piece.span.start, piece.span.stop, name, dtype, shape, values))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _unreadable(file: Path, cause: object) -> InputError:
    return InputError(
        f"cannot read the checkpoint {file}: {cause}. Nothing was removed. Once that is put "
        "right the same study resumes; or move the file away, and its work is done again"
    )


def _read(file: Path) -> list[_Sums] | None:
    """None if the file is damaged, which only its checksum can show."""
    try:
        data = file.read_bytes()
        return _pieces(data) if layout.digest(data) == file.stem else None
    except layout.UNREADABLE as error:
        raise _unreadable(file, getattr(error, "strerror", None) or error) from None


def _pieces(data: bytes) -> list[_Sums]:
    rows = pl.read_parquet(io.BytesIO(data), columns=list(_SCHEMA)).select(list(_SCHEMA)).rows()
    tallies: dict[tuple[str, range], Tally] = collections.defaultdict(dict)
    for key, first, stop, name, dtype, shape, values in rows:
        if dtype in _DTYPES.values():
            array = np.frombuffer(values, dtype).reshape([int(size) for size in shape.split()])
            tallies[key, range(first, stop)][name] = array.astype(dtype[1:])
    return [_Sums(key, span, tally) for (key, span), tally in tallies.items()]
