"""GROMACS `.xvg` files: a table whose names are in `@` lines, with the x axis first."""

import re
from dataclasses import replace

import numpy as np

from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, OUTPUT, Table, column_names
from vsim.readers.text.rows import SPACE


def matches(file: TextFile) -> bool:
    marked = re.search(r"(?m)^@\s*(?:title|[xy]axis|TYPE|s\d+ legend|legend)\b", file.head)
    return bool(marked or re.search(r"(?i)\.xvg(\.(gz|bz2|xz))?$", file.name))


def read(file: TextFile) -> list[Table]:
    """One table, or one for each data set where `&` lines divide several."""
    table, head = file.table(separator=SPACE, header=False), file.head
    legends = {
        int(number): _plain(text)
        for number, text in re.findall(
            r'(?m)^@\s*(?:s|legend string )(\d+)\s+(?:legend\s+)?"(.*)"', head
        )
    }
    x_label, y_label = (
        _plain(found[1])
        if (found := re.search(rf'(?m)^@\s*{axis}axis\s+label\s+"(.*)"', head))
        else ""
        for axis in "xy"
    )
    parts = [table]
    if (sections := table.columns[-1]).added and sections.numbers is not None:
        table = replace(table, columns=table.columns[:-1])
        edges = [0, *np.flatnonzero(np.diff(sections.numbers)) + 1, table.rows]
        parts = [table.take(slice(*edges[i : i + 2])) for i in range(len(edges) - 1)]

    width = len(table.columns) - 1
    if not width:
        return [table]
    if not legends and width == len(parts) == 1:
        legends = {0: y_label}
    names = column_names(
        [x_label or "time", *(legends.get(i, "") for i in range(width * len(parts)))]
    )
    tables = []
    for index, part in enumerate(parts):
        x, *ys = part.columns
        own = names[1 + index * width :]
        columns = [replace(x, name=names[0], aliases=("time", "x"), role=CLOCK)]
        columns += [
            replace(y, name=name, role=OUTPUT, held=False) for y, name in zip(ys, own, strict=False)
        ]
        tables.append(replace(part, columns=tuple(columns)))
    return tables


def _plain(label: str) -> str:
    """A label without Grace's codes for raised text and fonts."""
    return re.sub(r"\\(?:f\{[^}]*\}|[A-Za-z])", "", label.replace(r"\S", "^"))
