"""OMNeT++ results as `scavetool export` writes them.

CSV-R has a record a row, whose `type` is an attribute, an iteration variable, a scalar, or a
vector with all its times and values in two cells. CSV-S has a row for each scalar, and for each
vector either two columns or two rows.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.formats.omnetpp import aliases
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, OUTPUT, RUN, SETTING, Column, Floats, Role, Table, quoted

_S = r'"?[,;\t] ?"?'
_RECORDS = rf"run{_S}type{_S}module{_S}name\b"
_SHEET = rf"run{_S}(?:.*{_S})?repetition{_S}module{_S}name{_S}(?:value|rowtype|count)\b"
_TITLE = r"(.+) (\S+) \((?:(.*), )?#(\d+) - (\S+)\)"
_HEADER = re.compile(
    rf'(?m)^"?(?:{_RECORDS}|{_SHEET}|[^\n]{{1,999}}? \(.{{0,999}}#\d+ - \S+\)"?[,;\t])'
)

Records = Iterator[tuple[int, list[str]]]


class _Result(NamedTuple):
    run: str
    line: int
    values: Floats
    times: Floats | None


@dataclass
class _Results:
    by_name: dict[tuple[str, str, bool], list[_Result]] = field(default_factory=dict)
    settings: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    """For each iteration variable, its value in each run."""
    seeds: dict[str, str] = field(default_factory=dict)
    held: set[tuple[str, str]] = field(default_factory=set)

    def add(
        self,
        line: int,
        run: str,
        module: str,
        name: str,
        values: list[str],
        times: list[str] | None,
    ) -> None:
        if times is not None and len(times) != len(values):
            raise InputError(f"line {line} has {len(times):,} times but {len(values):,} values")
        clock = None if times is None else _numbers(times, line)
        result = _Result(run, line, _numbers(values, line), clock)
        if values:
            self.by_name.setdefault((module, name, times is not None), []).append(result)


def matches(file: TextFile) -> bool:
    return _HEADER.search(file.head[:20_000]) is not None


def read(file: TextFile) -> list[Table] | None:
    """A table for each vector and, if there are several runs or no vectors, for each scalar."""
    line, text = next(((n, x) for n, x in file.lines() if _HEADER.match(x)), (0, ""))
    if not line:
        return None
    records, results = file.records(file.separator_in(text), line), _Results()
    names = next(records)[1]
    reader = _records if "type" in names[:2] else _rows if names[0] == "run" else _columns
    reader(names, records, results)
    found = results.by_name
    has_vectors = any(is_vector for _, _, is_vector in found)
    kept = [key for key, runs in found.items() if key[2] or len(runs) > 1 or not has_vectors]
    if not kept:
        raise InputError("it is an export of OMNeT++ results with no vectors or scalars")
    notes = [f"Passed over {len(found) - len(kept):,} scalars that only one run has."]
    tables = [_table(file.name, *key, results) for key in kept]
    return [table.noted(*notes[: len(found) > len(kept)]) for table in tables]


def _records(names: list[str], records: Records, results: _Results) -> None:
    configs = {}
    for line, cells in records:
        row = defaultdict(str, zip(names, cells, strict=False))
        run, kind, what = row["run"], row["type"], (row["module"], row["name"])
        attribute, value = row["attrname"], row["attrvalue"]
        if kind == "itervar":
            results.settings[attribute][run] = value
        elif kind == "runattr" and attribute == "configname":
            configs[run] = value
        elif kind == "runattr" and attribute == "seedset":
            results.seeds[run] = value
        elif kind == "attr" and (attribute, value) == ("interpolationmode", "sample-hold"):
            results.held.add(what)
        elif kind == "vector":
            results.add(line, run, *what, row["vecvalue"].split(), row["vectime"].split())
        elif kind == "scalar":
            results.add(line, run, *what, [row["value"]], None)
        elif kind in ("statistic", "histogram"):
            results.add(line, run, what[0], f"{what[1]}:mean", [row["mean"]], None)
    if configs:
        results.settings["configname"] = configs


def _rows(names: list[str], records: Records, results: _Results) -> None:
    at = names.index("module")
    times: list[str] = []
    for line, cells in records:
        if len(cells) < at + 3:
            raise InputError(f"line {line} has too few cells")
        run, (module, name, kind, *rest) = cells[0], cells[at:]
        for variable, value in zip(names[1 : at - 1], cells[1:], strict=False):
            results.settings[variable][run] = value
        if names[at + 2] == "value":
            results.add(line, run, module, name, [kind], None)
        elif names[at + 2] == "count":
            results.add(line, run, module, f"{name}:mean", rest[1:2], None)
        elif kind == "TIME":
            times = list(filter(None, rest))
        elif kind == "VALUE":
            results.add(line, run, module, name, list(filter(None, rest)), times)


def _columns(names: list[str], records: Records, results: _Results) -> None:
    rows = list(records)
    for place, title in enumerate(names):
        if found := re.fullmatch(_TITLE, title):
            name, module, variables, _, run = found.groups()
            for variable, value in re.findall(r"\$(\w+)=(.*?)(?=, \$|$)", variables or ""):
                results.settings[variable][run] = value
            times, values = (
                [row[i] for _, row in rows if i < len(row) and row[i]] for i in (place, place + 1)
            )
            results.add(rows[0][0] if rows else 1, run, module, name, values, times)


def _numbers(words: list[str], line: int) -> Floats:
    cells = pl.Series(words, dtype=pl.String).replace("", "nan").str.replace(",", ".", literal=True)
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.has_nulls():
        word = words[numbers.is_null().arg_max() or 0]
        raise InputError(f"line {line} has {quoted(word)} where a number belongs")
    return numbers.to_numpy()


def _table(source: str, module: str, name: str, is_vector: bool, results: _Results) -> Table:
    found = results.by_name[module, name, is_vector]
    own = np.repeat(np.arange(len(found)), [len(result.values) for result in found])
    limits.check_shape(len(own), 3 + len(results.settings))

    def per_run(title: str, values: dict[str, str], role: Role) -> Column:
        cells = pl.Series([values.get(result.run, "-") for result in found]).gather(own)
        return Column(title, None, cells, role=role, added=True)

    columns = [per_run("run", {result.run: result.run for result in found}, RUN)]
    columns += [per_run("seedset", results.seeds, RUN)] if results.seeds else []
    columns += [per_run(title, values, SETTING) for title, values in results.settings.items()]
    if is_vector:
        times = np.concatenate([result.times for result in found if result.times is not None])
        columns.append(Column("time", times, aliases=("vectime", "t", "simtime"), role=CLOCK))
    output = Column(f"{module} {name}", np.concatenate([result.values for result in found]))
    others = (*aliases(module, name), "vecvalue" if is_vector else "value")
    held = (module, name) in results.held or None
    columns.append(replace(output, aliases=others, role=OUTPUT, held=held))
    lines = np.array([result.line for result in found])[own]
    return Table(source, tuple(columns), len(own), lines)
