"""The files of a result folder, in format 1. docs/reference/results.md is the specification.

Nothing here is ever unpickled or evaluated. Readers ignore keys, columns, tally fields and files
that they do not know, so later releases may add any of those without a new format.
"""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import polars as pl

from vsim.errors import InputError
from vsim.files import atomic_write
from vsim.studies.engine.store.definition import Definition

FORMAT = 1
NAMES = MANIFEST, TALLIES, PARQUET, CSV = "study.json", "tallies", "table.parquet", "table.csv"
LOCK = ".lock"

_METADATA_KEY = "vsim"
_FORMULA = r"^\s*[=+\-@＝＋－＠]|^[\t\r\n]"
UNREADABLE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    RecursionError,
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def header(definition: Definition) -> dict[str, Any]:
    """What the manifest begins with, and every Parquet file repeats in its metadata."""
    checksum = digest(json.dumps(definition, sort_keys=True).encode())
    return {"format": FORMAT, "definition": definition, "checksum": checksum}


def parsed(text: str | bytes, folder: Path) -> dict[str, Any] | None:
    """A header or manifest, or None if it is damaged."""
    try:
        found = json.loads(text)
        version, definition = found["format"], found.get("definition")
        newer = version > FORMAT
        whole = newer or (
            version == FORMAT
            and found["checksum"] == header(definition)["checksum"]
            and {"kind", "settings", "code"} <= set(definition)
            and isinstance(found.get("methods", {}), dict)
            and all(isinstance(run, dict) for run in found.get("runs", []))
        )
    except UNREADABLE:
        return None
    if newer:
        raise InputError(f"{folder} has format {version}, from a later vsim: upgrade to use it")
    return found if whole else None


def read_manifest(folder: Path) -> dict[str, Any] | None:
    try:
        return parsed((folder / MANIFEST).read_bytes(), folder)
    except (FileNotFoundError, IsADirectoryError):
        return None


def recover_header(folder: Path) -> dict[str, Any] | None:
    """The header from any Parquet file that still has it."""
    for file in (*sorted((folder / TALLIES).glob("*.parquet")), folder / PARQUET):
        data = file.read_bytes() if file.is_file() else b""  # an OSError is not damage
        try:
            text = pl.read_parquet_metadata(io.BytesIO(data))[_METADATA_KEY]
        except UNREADABLE:
            continue
        if found := parsed(text, folder):
            return found
    return None


def write(path: Path, data: bytes) -> None:
    try:
        with atomic_write(path) as scratch:
            scratch.write_bytes(data)
    except InputError as error:
        raise InputError(f"{error}. Once that is put right, the same study resumes") from None


def parquet(table: pl.DataFrame, head: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    table.write_parquet(buffer, statistics=False, metadata={_METADATA_KEY: json.dumps(head)})
    return buffer.getvalue()


def csv(table: pl.DataFrame) -> bytes:
    """Lists as `[1,2]`, and an apostrophe before any text that a spreadsheet would compute."""
    columns = []
    for name, kind in table.schema.items():
        column = pl.nth(table.get_column_index(name))
        if isinstance(kind, pl.List | pl.Array):
            items = column.cast(pl.List(pl.String)).list.eval(pl.element().fill_null(""))
            columns.append(("[" + items.list.join(",") + "]").alias(name))
        elif kind in (pl.String, pl.Categorical, pl.Enum):
            columns.append(column.cast(pl.String).str.replace(_FORMULA, "'$0"))
    return table.with_columns(columns).write_csv(quote_style="non_numeric").encode()
