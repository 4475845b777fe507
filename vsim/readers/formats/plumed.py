"""PLUMED's output, such as COLVAR: `#! FIELDS` names the columns and `#! SET` gives constants.

A restart appends to the file and repeats the header.
"""

import math
import re
from dataclasses import replace

import numpy as np

from vsim.errors import InputError
from vsim.readers.formats.declaring import declared, observations
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, Column, Table, column_names, quoted

_FIELDS = re.compile(r'(?m)^"?#!"?[\s,;"]*FIELDS\b(.*)')


def matches(file: TextFile) -> bool:
    return _FIELDS.search(file.head) is not None


def read(file: TextFile) -> list[Table] | None:
    marks = file.find("#!")
    headers = [(line, _words(found[1])) for line, text in marks if (found := _FIELDS.match(text))]
    if not headers:
        return None
    fields = headers[0][1]
    if changed := [line for line, names in headers if names != fields]:
        raise InputError(
            f"its fields change on line {changed[0]}. Give --lines=-{changed[0] - 1} or "
            f"--lines {changed[0]}- to choose one part"
        )
    table = file.table(header=False, edit=_without_marks)
    columns = [c for c in table.columns if not c.added]
    while (
        len(columns) > len(fields) and columns[-1].is_empty()
    ):  # a sheet is as wide as its remarks
        columns.pop()
    if len(columns) != len(fields):
        raise InputError(
            f"line {headers[0][0]} names {len(fields)} fields, but the rows have {len(columns)}"
        )
    constants = {w[2]: w[3] for _, text in marks if len(w := _words(text)) == 4 and w[1] == "SET"}
    named = [
        _checked_for_wrapping(replace(column, name=name), constants)
        for column, name in zip(columns, column_names(fields), strict=True)
    ]
    table = replace(table, columns=tuple(named))
    if biases := [name for name in fields if name.endswith(".bias")]:
        table = table.noted(f"The run is biased ({quoted(biases[0])}); no mean is reweighted.")
    return [observations(declared(table, {"time": CLOCK}))]


def _words(text: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', text)


def _without_marks(data: bytes) -> bytes:
    return re.sub(rb'(?m)^"?#!.*', b"#", data) if b"#" in data else data


def _checked_for_wrapping(column: Column, constants: dict[str, str]) -> Column:
    """`min_x` and `max_x` mark x as periodic, and a mean across the seam is no mean."""
    low, high = (constants.get(f"{end}_{column.name}", "") for end in ("min", "max"))
    period = _value(high) - _value(low)
    if column.numbers is None or not (np.abs(np.diff(column.numbers)) > period / 2).any():
        return column
    warning = (
        f"This variable is periodic and wraps round between {low} and {high}, so its plain mean "
        "may lie where it never goes. Analyse its sine and cosine instead."
    )
    return replace(column, warnings=(warning,))


def _value(text: str) -> float:
    factor, pi = re.subn(r"(?i)\*?pi$", "", text)
    try:
        return float(factor + "1" if pi and factor in ("", "+", "-") else factor) * math.pi**pi
    except ValueError:
        return math.nan
