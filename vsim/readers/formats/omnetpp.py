"""OMNeT++ output vector files: `vector` lines declare series, whose values are interleaved."""

import re
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, OUTPUT, SETTING, Column, Table, counted, quoted
from vsim.readers.text.decoding import Block
from vsim.readers.text.rows import single_spaced

_WORD = r'("(?:[^"\\]|\\.)*"|\S+)'
_DECLARATION = re.compile(rf"vector (\d{{1,9}}) {_WORD} {_WORD}(?: (\w+))?")
_KEYWORDS = ("version", "run", "attr", "param", "itervar", "config", "file", "#")


@dataclass
class _Vector:
    module: str
    name: str
    fields: str
    """The order of the numbers after the id: E for event, T for time, V for value."""
    held: bool | None = None
    pieces: list[pl.DataFrame] = field(default_factory=list)


def matches(file: TextFile) -> bool:
    head = file.head
    if re.search(r"(?m)^vector\s+\d+\s+\S+\s+\S", head):
        return True
    return (
        re.match(r"\s*(?:version \d+\s+)?run \S+\s+(?:attr|itervar|config|param) ", head)
        is not None
    )


def read(file: TextFile) -> list[Table]:
    """A table of time and value for each vector that has values, in the order of their ids."""
    notes: list[str] = []
    vectors: dict[int, _Vector] = {}
    cut: int | None = None
    rows = 0
    for block in file.blocks():
        frame = _lines(block)
        is_data = pl.col("text").str.contains(r"^[0-9]")
        for line, text in frame.filter(~is_data).iter_rows():
            _declare(vectors, line, text)
        data = frame.filter(is_data)
        rows += data.height
        limits.check_shape(rows, 3)
        if cut is not None and data.height:
            raise InputError(f"line {cut} has too few numbers for its vector")
        cut = _distribute(vectors, data) or cut
    if cut is not None:
        notes.append(f"Skipped line {cut}, the last, which is cut short.")
    if empty := [quoted(vector.name) for vector in vectors.values() if not vector.pieces]:
        notes.append(
            f"Passed over {counted(len(empty), 'vector')} with no values, such as {empty[0]}."
        )
    settings = dict(re.findall(rf"(?m)^itervar[ \t]+(\w+)[ \t]+{_WORD}", file.head))
    tables = [
        _table(file.name, number, vector, notes, settings)
        for number, vector in sorted(vectors.items())
        if vector.pieces
    ]
    if not tables:
        raise InputError("it is an OMNeT++ result file with no vector values. Name a .vec file")
    return tables


def _lines(block: Block) -> pl.DataFrame:
    lines = pl.Series("text", [single_spaced(block.data).decode()]).str.split("\n").explode()
    return lines.to_frame().with_row_index("line", block.first_line).filter(pl.col("text") != "")


def _declare(vectors: dict[int, _Vector], line: int, text: str) -> None:
    if found := _DECLARATION.fullmatch(text):
        number, module, name = int(found[1]), _unquoted(found[2]), _unquoted(found[3])
        fields = found[4] if found[4] and "V" in found[4] else "TV"  # old files give a count
        if number in vectors:
            raise InputError(
                f"line {line} declares vector {number} again, as when files are joined. "
                "Name each run's file instead"
            )
        vectors[number] = _Vector(module, name, fields)
    elif text == "attr interpolationmode sample-hold" and vectors:
        vectors[next(reversed(vectors))].held = True
    elif text.startswith(("scalar ", "statistic ")):
        raise InputError("it is an OMNeT++ scalar file, which holds no series. Name a .vec file")
    elif not text.startswith(_KEYWORDS):
        raise InputError(f"line {line} ({quoted(text)}) does not belong in an OMNeT++ vector file")


def _unquoted(word: str) -> str:
    return re.sub(r"\\(.)", r"\1", word[1:-1]) if word.startswith('"') else word


def _distribute(vectors: dict[int, _Vector], data: pl.DataFrame) -> int | None:
    """Give each vector its rows. Returns the last line if it is incomplete."""
    cut = None
    words = pl.col("text").str.split(" ")
    data = data.with_columns(words=words, number=words.list.first().cast(pl.Int64, strict=False))
    for (number,), rows in data.partition_by("number", as_dict=True).items():
        vector = vectors.get(number)
        if vector is None:
            line, text = rows.row(0)[:2]
            if line == data["line"][-1] and " " not in text:
                cut = line
                continue
            raise InputError(f"line {line} ({quoted(text)}) is of a vector that is not declared")
        lengths = rows["words"].list.len()
        if rows["line"][-1] == data["line"][-1] and lengths[-1] <= len(vector.fields):
            cut, rows = rows["line"][-1], rows[:-1]
        piece = rows.select(
            "line",
            "text",
            fits=pl.col("words").list.len() == len(vector.fields) + 1,
            time=_field(vector.fields.find("T")),
            value=_field(vector.fields.find("V")),
        )
        bad = piece.filter(~pl.col("fits") | pl.col("time").is_null() | pl.col("value").is_null())
        if bad.height:
            line, text = bad.row(0)[:2]
            raise InputError(
                f"line {line} ({quoted(text)}) should hold {len(vector.fields)} numbers after "
                f"the id of vector {number}"
            )
        if piece.height:
            vector.pieces.append(piece.select("line", "time", "value"))
    return cut


def _field(position: int) -> pl.Expr:
    word = pl.col("words").list.get(position + 1, null_on_oob=True)
    return word.cast(pl.Float64, strict=False)


def aliases(module: str, name: str) -> tuple[str, ...]:
    """What selects a result: its name, its module, or both."""
    joined = (f"{module}{joint}{name}" for joint in " ./")
    return (name, name.removesuffix(":vector"), *joined, module)


def _table(
    source: str, number: int, vector: _Vector, notes: list[str], settings: dict[str, str]
) -> Table:
    frame = pl.concat(vector.pieces)
    others = (str(number), f"vector {number}", *aliases(vector.module, vector.name))
    name = f"{vector.module} {vector.name} (vector {number})"
    columns = [
        Column("time", frame["time"].to_numpy(), aliases=("t", "simtime"), role=CLOCK),
        Column(name, frame["value"].to_numpy(), aliases=others, role=OUTPUT, held=vector.held),
    ]
    for variable, value in settings.items():
        cells = pl.repeat(_unquoted(value), frame.height, eager=True)
        columns.append(Column(variable, None, cells, role=SETTING, added=True))
    return Table(source, tuple(columns), frame.height, np.asarray(frame["line"]), tuple(notes))
