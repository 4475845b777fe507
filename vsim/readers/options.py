"""Settings that settle what a file leaves ambiguous."""

import codecs
import re
from dataclasses import dataclass

from vsim.errors import InputError, unknown

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Whatever is left as None is worked out from the file.

    Each field is the `vsim analyse` flag of the same name.
    """

    separator: str | None = None
    """One character, or `comma`, `semicolon`, `tab`, `pipe` or `space` (any run of blanks)."""
    decimal: str | None = None
    """`point` or `comma`. The other mark then separates thousands."""
    encoding: str | None = None
    header: bool | None = None
    """Whether the first row names the columns."""
    lines: str | None = None
    """The lines that hold the table, counted from 1: `12-400`, `12-` or `-400`."""
    missing: tuple[str, ...] = ()
    """Further spellings of a missing value, as text or numbers."""
    bad_lines: str | None = None
    """`skip` the lines that do not fit the table, or `pad` short rows with missing values."""
    sheet: str | None = None
    """A workbook's sheet, by name or by position from 1."""
    dates: str | None = None
    """`dmy` or `mdy`, for dates such as 01/02/2024."""
    format: str | None = None
    """A named format such as `lammps`, or `text` for a plain table."""
    runs: str | None = None
    """`columns` or `rows`: where the runs lie in an array or a wide table."""

    def __post_init__(self) -> None:
        one = isinstance(self.missing, str | int | float)
        words = [self.missing] if one else self.missing or ()
        object.__setattr__(self, "missing", tuple(map(str, words)))
        for name in ("separator", "decimal", "encoding", "lines", "sheet", "format"):
            if not isinstance(given := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, as on the command line, got {given!r}")
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator(self.separator))
        if self.decimal is not None:
            if self.decimal.lower() not in _MARKS:
                raise unknown("--decimal", self.decimal, ["point", "comma"])
            object.__setattr__(self, "decimal", _MARKS[self.decimal.lower()])
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.bad_lines not in (None, "skip", "pad"):
            raise unknown("--bad-lines", self.bad_lines, ["skip", "pad"])
        if self.dates not in (None, "dmy", "mdy"):
            raise unknown("--dates", self.dates, ["dmy", "mdy"])
        if self.runs not in (None, "columns", "rows"):
            raise unknown("--runs", self.runs, ["columns", "rows"])
        self.line_range()

    def line_range(self) -> tuple[int, int | None]:
        """The first line to read, and the last or None."""
        if self.lines is None:
            return 1, None
        found = re.fullmatch(r"([0-9]{0,15})[-:]([0-9]{0,15})", self.lines.strip())
        if found:
            first, last = int(found[1] or 1), int(found[2]) if found[2] else None
            if first >= 1 and (last is None or last >= first):
                return first, last
        raise InputError(f"--lines must be a range such as 12-400, 12- or -400, got {self.lines!r}")


def _separator(given: str) -> str:
    separator = _SEPARATORS.get(given.lower(), given)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n0123456789':
        raise InputError(
            f"--separator must be one character, or comma, semicolon, tab, pipe or space, "
            f"got {given!r}"
        )
    return separator


def _check_encoding(name: str) -> None:
    try:
        "0".encode(name)
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        common = ["utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "latin-1", "gbk", "cp932"]
        raise unknown("--encoding", name, common) from None
