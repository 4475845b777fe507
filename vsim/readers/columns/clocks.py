"""A clock column as numbers, whether it holds numbers, dates or times of day."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers.table import Column, Floats, Table, quoted
from vsim.readers.text.cells import MISSING

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = (
    r"(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[AaPp][Mm])?"
    r" ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
)
_NAME = r"(?P<month>[A-Za-z]{3})[a-z]*\.?"
_DATES = {
    "ymd": r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    "either": r"(?P<day>\d\d?)(?P<mark>[-/.])(?P<month>\d\d?)[-/.](?P<year>\d{4}|\d\d)",
    "day, name": rf"(?P<day>\d\d?)[- ]{_NAME}[- ,]+(?P<year>\d{{4}}|\d\d)",
    "name, day": rf"{_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})",
}
_PATTERNS = {name: f"^{date}(?:(?:T|,? +){_TIME})?$" for name, date in _DATES.items()}
_PATTERNS["time"] = rf"^(?:(?P<days>\d+) days?,? )?{_TIME}$"
_CHUNK = 500_000


def _form(column: Column) -> str | None:
    first = column.first_text() if column.numbers is None else None
    return next((n for n, p in _PATTERNS.items() if first and re.match(p, first[1])), None)


def holds_dates(column: Column) -> bool:
    return _form(column) is not None


def is_even(gaps: Floats) -> bool:
    """Whether the steps of a clock are those of regular samples, a few of them late or lost."""
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return True
    usual = np.median(gaps)
    off = np.abs(gaps - usual)
    return bool(np.mean(off <= 0.3 * usual) >= 0.9 or off.sum() < 0.15 * gaps.sum())


def with_durations(table: Table) -> Table:
    """The table with each column of lengths of time, such as 0:03:12, in seconds."""
    columns, notes = list(table.columns), list(table.notes)
    for place, column in enumerate(columns):
        if column.text is None or _form(column) != "time":
            continue
        sample = column.text.head(1000).drop_nulls()
        steps = _microseconds(sample, "time", False).diff().drop_nulls()
        # 3:12 may be hours or minutes, which is harmless in a clock but not in an output.
        if 4 * (steps < 0).sum() <= len(steps) or not sample.str.contains(r":\d\d:").any():
            continue
        seconds = _microseconds(column.text, "time", False) / 1e6
        absent = column.text.str.to_lowercase().is_in(list(MISSING))
        text = pl.select(pl.when(seconds.is_null() & ~absent).then(column.text)).to_series()
        strays = text if text.count() else None
        columns[place] = replace(column, numbers=seconds.to_numpy(), text=strays)
        notes.append(f"Column {quoted(column.name)} holds lengths of time, read in seconds.")
    return replace(table, columns=tuple(columns), notes=tuple(notes))


def clock_values(table: Table, column: Column, order: str | None) -> Floats:
    """The clock in its own units, or in seconds for dates. NaN where it is missing."""
    form = _form(column)
    if form is None or column.text is None:
        if (found := column.first_text()) or column.numbers is None:
            raise _not_a_time(table, column, found[0] if found else 0)
        if np.isinf(column.numbers).any():
            raise _not_a_time(table, column, int(np.isinf(column.numbers).argmax()))
        return column.numbers
    text = column.text
    month_first = form == "either" and _month_first(table, column, text, order)
    chunks = [
        _microseconds(text.slice(start, _CHUNK), form, month_first)
        for start in range(0, len(text), _CHUNK)
    ]
    stamps = pl.concat(chunks)
    if stamps.has_nulls():
        bad = (stamps.is_null() & ~text.str.to_lowercase().is_in(list(MISSING))).fill_null(False)
        if bad.any():
            raise _not_a_time(table, column, bad.arg_max() or 0)
    return (stamps - stamps.min()).cast(pl.Float64).to_numpy() / 1e6


def _not_a_time(table: Table, column: Column, row: int) -> InputError:
    cell = column.text[row] if column.text is not None else None
    shown = cell or ("" if column.numbers is None else str(column.numbers[row]))
    return InputError(
        f"--time needs numbers or dates, but column {quoted(column.name)} has {quoted(shown)} "
        f"on {table.place(row)} of {table.source}"
    )


def _month_first(table: Table, column: Column, text: pl.Series, order: str | None) -> bool:
    if order is not None:
        return order == "mdy"
    days = text.str.extract(r"^(\S+?)(?:[T, ]|$)").drop_nulls().unique(maintain_order=True)
    parts = days.str.extract_groups(_DATES["either"]).struct.unnest().drop_nulls()
    first, second = (parts[name].cast(pl.Int32).to_numpy() for name in ("day", "month"))
    if first.max() > 12 or parts["mark"][0] == ".":
        return False
    if second.max() > 12 or len(parts) == 1:  # within one day the order changes nothing
        return bool(second.max() > 12)
    raise InputError(
        f"dates such as {quoted(days[0])} in column {quoted(column.name)} of {table.source} are "
        "ambiguous. Give --dates dmy if the day comes first, or --dates mdy if the month does"
    )


def _microseconds(text: pl.Series, form: str, month_first: bool) -> pl.Series:
    if form == "ymd":
        for layout in ("%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%dT%H:%M:%S%.f"):
            stamps = text.str.to_datetime(layout, strict=False, time_unit="us")
            if stamps.null_count() == text.null_count():
                return stamps.dt.epoch("us").alias("")
    parts = text.str.extract_groups(_PATTERNS[form]).struct.unnest()

    def whole(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False).fill_null(0)

    days: pl.Expr
    if form == "time":
        days = pl.when(pl.col("hour").is_not_null()).then(whole("days"))
    else:
        numbers = {name: str(number) for number, name in enumerate(_MONTHS, 1)}
        day, month = pl.col("day"), pl.col("month").str.to_lowercase().replace(numbers)
        day, month = (month, day) if month_first else (day, month)
        year = pl.col("year").str.replace(r"^(\d\d)$", "20${1}")
        date = pl.concat_str(year, month, day, separator="-").str.to_date("%Y-%m-%d", strict=False)
        days = date.dt.epoch("d").cast(pl.Int64)
    half = pl.col("half").str.to_lowercase()
    hour = (
        pl.when(half.is_null())
        .then(whole("hour"))
        .otherwise(whole("hour") % 12 + 12 * (half == "pm").cast(pl.Int64))
    )
    zone = (60 * whole("zone_hour") + whole("zone_minute")) * pl.when(pl.col("sign") == "-").then(
        -1
    ).otherwise(1)
    minutes = (24 * days + hour) * 60 + whole("minute") - zone
    seconds = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0.0)
    return parts.select(
        (minutes * 60_000_000 + (seconds * 1e6).round().cast(pl.Int64)).alias("")
    ).to_series()
