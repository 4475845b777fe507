"""JaamSim's `.dat` of run outputs, and the `.log` of an entity or expression logger.

A `.dat` has a row for each replication: `Scenario`, `Replication`, the run parameters, then the
outputs. With confidence intervals, each output has an unnamed column beside it, which is filled
only in the row of means that ends each scenario. A `.log` has a table for each run, under a line
such as `##### SCENARIO 1 - REPLICATION 2 #####`, and its first column is `this.SimTime/1[h]`.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers.columns.summaries import skip_summaries
from vsim.readers.formats.declaring import declared, with_columns
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, RUN, SETTING, Column, Role, Table

_LOG_HEADER = re.compile(r'(?m)^[ "]*this\.SimTime/1\[\w+\]')
_TITLE = re.compile(r"#####\W+(?:SCENARIO\W+([\d-]+)\W+REPLICATION|RUN)\W+([\d-]+)")
_EXPRESSION = re.compile(r"\[\w+\]\.\w")
_LABELS = re.compile(r'"?Scenario"?([\t,;|]) ?"?Replication\b')
_PARAMETER = Role("other", "a parameter of the scenario")
_BY_EXPRESSION = {"ReplicationNumber": RUN, "RunNumber": RUN, "ScenarioNumber": SETTING}


def matches(file: TextFile) -> bool:
    first = _dat_header(file)[1]
    labels = _LABELS.match(first)
    if labels is None:
        return bool(_LOG_HEADER.search(file.head) or _EXPRESSION.search(first))
    gap = labels[1] * 2  # beside an output's name, or for the replication in a row of means
    has_gaps = gap in first.rstrip(labels[1]) + labels[1] or _EXPRESSION.search(first)
    return bool(has_gaps or re.search(rf"(?m)^\d+{re.escape(gap)}", file.head))


def _dat_header(file: TextFile) -> tuple[int, str]:
    """The line of labels, under any title; or else the first line."""
    lines = [(n, x) for n, x in enumerate(file.head.split("\n", 30)[:30], 1) if x.strip()]
    labelled = (line for line in lines if _LABELS.match(line[1]))
    return next(labelled, lines[0] if lines and lines[0][1][0] != "#" else (1, ""))


def read(file: TextFile) -> list[Table]:
    marks = file.find("this.SimTime/1[", "#####")
    headers = [(line, text) for line, text in marks if _LOG_HEADER.match(text)]
    return [_log(file, headers[0], marks) if headers else _run_outputs(file)]


def _role(name: str) -> Role | None:
    if _LOG_HEADER.fullmatch(name):
        return CLOCK
    own = {"Scenario": SETTING, "Replication": RUN}
    return own.get(name) or _BY_EXPRESSION.get(name.removeprefix("[Simulation]."))


def _log(file: TextFile, header: tuple[int, str], marks: list[tuple[int, str]]) -> Table:
    def bare(data: bytes) -> bytes:
        return re.sub(rb'(?m)^"?(?:#####|Simulation[\t,;]).*', b"#", data)

    table = file.table((header[0], None), file.separator_in(header[1]), bare)
    lines = np.asarray(table.lines)
    titles = [(line, found) for line, text in marks if (found := _TITLE.search(text))]
    first, *others = table.columns
    table = declared(replace(table, columns=(replace(first, aliases=("time",)), *others)), _role)
    if not titles or any(column.role == RUN for column in table.columns):
        return with_columns(table, []) if titles else table
    own = np.maximum(np.searchsorted([line for line, _ in titles], lines) - 1, 0)
    added = [
        Column(
            name, None, pl.Series([t[group] for _, t in titles]).gather(own), role=role, added=True
        )
        for name, group, role in (("Scenario", 1, SETTING), ("Replication", 2, RUN))
        if all(t[group] for _, t in titles) and name not in (c.name for c in others)
    ]
    return with_columns(table, added)


def _run_outputs(file: TextFile) -> Table:
    line, header = _dat_header(file)
    separator = file.separator_in(header)
    table = file.table(None if file.options.lines else (line, None), separator, _padded(separator))
    names = [column.name for column in table.columns]
    halves = [c for c in table.columns if re.fullmatch(r"column \d+", c.name)]
    summary = np.zeros(table.rows, bool)
    for column in table.columns:
        if column.numbers is not None and (column in halves or column.name == "Replication"):
            summary |= np.isnan(column.numbers) != (column in halves)
    if summary.all():
        raise InputError(
            "it holds only the means of JaamSim's scenarios. Set PrintReplications to TRUE"
        )
    added = []
    if "Scenario" not in names and summary[:-1].any():
        added.append(Column("Scenario", np.cumsum(summary) + 1.0, role=SETTING, added=True))
    if not any(_role(name) == RUN for name in names):
        added.append(Column("Replication", np.arange(1.0, table.rows + 1), role=RUN, added=True))
    before = names[: names.index(halves[0].name) - 1] if halves else []
    table = skip_summaries(with_columns(table, added), np.flatnonzero(summary).tolist())
    return declared(table, lambda name: _role(name) or (_PARAMETER if name in before else None))


def _padded(separator: str) -> Callable[[bytes], bytes]:
    """Rows of one width, where an editor has trimmed the blanks from their ends."""
    mark = separator.encode()

    def pad(data: bytes) -> bytes:
        lines = data.split(b"\n")[:-1]
        most = max(line.count(mark) for line in lines)
        return b"".join(x + mark * (x.count(mark) == most - 1) + b"\n" for x in lines)

    return pad
