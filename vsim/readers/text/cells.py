"""Reading a cell: numbers however they are spelt, missing values, and the decimal mark."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from vsim.errors import InputError
from vsim.readers.options import ReadOptions
from vsim.readers.table import quoted

_MISSING_WORDS = r"""
    - -- – — . ? \n <na> #n/a #na n/a n.a. na nat nan -nan +nan nan(ind) -nan(ind)
    missing nil none null
"""
MISSING = frozenset(["", *_MISSING_WORDS.split()])
_TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}

# These patterns are shared by Python's engine and that of Polars.
_GAP = "[ \u00a0\u202f\u2009'’]"
_EXPONENT = "(?:[eE][-+]?[0-9]+)?"
_CURRENCY = "[$€£¥₹]"
_UNIT = "[%‰$€£¥₹]|[A-Za-zµμ°][A-Za-zµμ°/²³]{0,11}"


def _number_pattern(mark: str, group: str) -> str:
    whole = (
        f"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+|[1-9][0-9]{{0,2}}(?:{_GAP}[0-9]{{3}})+"
        f"|[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"  # lakhs and crores
    )
    decimals = "[0-9]+" if mark == "," else "[0-9]*"  # "1." is a number, "1," is not
    return f"[-+]?(?:(?:{whole})(?:{mark}{decimals})?|{mark}[0-9]+){_EXPONENT}"


NUMBER = {".": _number_pattern("[.]", ","), ",": _number_pattern(",", "[.]")}
_ANY_NUMBER = f"(?:{NUMBER['.']}|{NUMBER[',']})"
_INFINITY = "[-+]?(?i:inf|infinity)"
_CHARACTERS = dict(zip("０１２３４５６７８９．，－＋−–", "0123456789.,-+--", strict=True)) | {
    "∞": "inf"
}
_SPELLINGS = (
    (r"^(?:np\.(?:float|int)[0-9]+\((.*)\)|'(.*)')$", "${1}${2}"),
    (r"^\(([0-9.,][^()]*)\)$", "-${1}"),
    (r"^([0-9.,][0-9., ]*)-$", "-${1}"),
    (r"^([-+]?[0-9]*[.][0-9]*)[dD]([-+]?[0-9]+)$", "${1}e${2}"),  # Fortran
)
_DRESSED = f"^([-+]?)({_CURRENCY})? ?({_ANY_NUMBER})[ \u00a0]?({_UNIT})?$"

_TRANSLATION = str.maketrans(_CHARACTERS)
_BARE = re.compile(f"{_ANY_NUMBER}|{_INFINITY}")
_DATE = re.compile(
    r"(?:(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4})(?:[ T]|$))?"
    r"(?:\d+:\d\d(?::\d\d(?:[.,]\d+)?)?)?"
    r"(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|[-+]\d\d:?\d\d))?"
)


def _respell(cell: str) -> str:
    cell = cell.translate(_TRANSLATION)
    for pattern, replacement in _SPELLINGS:
        cell = re.sub(pattern, re.sub(r"\$\{(\d)\}", r"\\g<\1>", replacement), cell)
    return cell


def is_bare_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark, with nothing around it."""
    return len(cell) < 400 and _BARE.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell could be a number, allowing for units, truth values and odd spellings."""
    return is_bare_number(cell) or (len(cell) < 400 and _is_dressed_number(cell))


@lru_cache(maxsize=4096)
def _is_dressed_number(cell: str) -> bool:
    cell = _respell(cell)
    return cell.lower() in _TRUTH or is_bare_number(cell) or re.match(_DRESSED, cell) is not None


def is_date(cell: str) -> bool:
    return cell[:1].isdigit() and _DATE.fullmatch(cell) is not None


def missing_words(options: ReadOptions) -> frozenset[str]:
    return MISSING | {word.strip().lower() for word in options.missing}


@dataclass(frozen=True)
class NumberStyle:
    """How one column writes its numbers."""

    mark: str = "."
    unit: str = ""
    """The unit or currency sign that its cells carry."""

    def read(self, cells: pl.Series, missing: frozenset[str]) -> tuple[pl.Series, pl.Series | None]:
        """The numbers (null where there is none), and the text that stands in place of any."""
        if self.mark == ".":
            numbers = cells.cast(pl.Float64, strict=False)
        else:
            swapped = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
            numbers = swapped.cast(pl.Float64, strict=False)
        rows = (numbers.is_null() & cells.is_not_null()).arg_true()
        if rows.is_empty():
            return numbers, None
        others = cells.gather(rows).str.strip_chars()
        absent = others.str.to_lowercase().is_in(list(missing))
        rows, others = rows.filter(~absent), others.filter(~absent)
        if rows.is_empty():
            return numbers, None
        values = self._read_spelt(others)
        numbers = numbers.scatter(rows, values)
        if not values.has_nulls():
            return numbers, None
        text = pl.repeat(None, len(cells), dtype=pl.String, eager=True)
        return numbers, text.scatter(rows.filter(values.is_null()), others.filter(values.is_null()))

    def _read_spelt(self, cells: pl.Series) -> pl.Series:
        bare, unit = _undress(cells)
        valid = bare.str.contains(f"^(?:{NUMBER[self.mark]}|{_INFINITY})$")
        valid &= unit.is_in(["", self.unit])
        group = "," if self.mark == "." else "[.]"
        digits = bare.str.replace_all(f"{group}|{_GAP}", "").str.replace(",", ".", literal=True)
        return pl.select(pl.when(valid).then(digits.cast(pl.Float64, strict=False))).to_series()


def _undress(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each cell in the usual spelling and without its unit, and that unit."""
    cells = cells.str.replace_many(_CHARACTERS)
    for pattern, replacement in _SPELLINGS:
        cells = cells.str.replace(pattern, replacement)
    sign, currency, number, unit = cells.str.extract_groups(_DRESSED).struct.unnest()
    bare = (sign + number).fill_null(cells.str.to_lowercase().replace(_TRUTH))
    return bare, currency.fill_null("") + unit.fill_null("")


@dataclass(frozen=True)
class _Evidence:
    """What a sample of one column says about its style."""

    unit: str = ""
    points: int = 0
    commas: int = 0
    doubtful: tuple[int, str] | None = None
    """The position and text of a cell, such as 1,234, that each mark reads differently."""
    unmarked: int = 0

    @property
    def mark(self) -> str | None:
        return (
            None if self.points == self.commas == 0 else "," if self.commas > self.points else "."
        )


def _evidence(cells: Sequence[str]) -> _Evidence:
    units: dict[str, int] = {}
    counts = {".": 0, ",": 0, "": 0}
    doubtful = None
    for row, cell in enumerate(cells):
        if is_bare_number(cell):
            number, unit = cell, ""
        elif is_number(cell) and (parts := re.match(_DRESSED, _respell(cell))):
            number, unit = parts[3], (parts[2] or "") + (parts[4] or "")
        else:
            continue
        units[unit] = units.get(unit, 0) + 1
        if "." in number or "," in number:
            marks = [mark for mark, pattern in NUMBER.items() if re.fullmatch(pattern, number)]
            if len(marks) == 1:
                counts[marks[0]] += 1
            elif doubtful is None or ("," in number and "," not in doubtful[1]):
                doubtful = row, cell
        else:
            counts[""] += 1
    unit = max(units, key=units.__getitem__, default="")
    return _Evidence(unit, counts["."], counts[","], doubtful, counts[""])


def choose_styles(
    columns: Sequence[Sequence[str]], lines: Sequence[int], separator: str, decimal: str | None
) -> list[NumberStyle]:
    """The style of each column of numbers, from a sample of its cells and of its neighbours'."""
    found = [_evidence(cells) for cells in columns]
    marks = {evidence.mark for evidence in found} - {None}
    shared = marks.pop() if len(marks) == 1 else None
    styles = []
    for evidence in found:
        mark = decimal or evidence.mark or shared
        if not (decimal or evidence.mark) and evidence.doubtful:
            row, cell = evidence.doubtful
            # Three decimals are usual: after a comma among semicolons, elsewhere after a point.
            if separator == ";" and "," in cell and not (mark or marks or evidence.unmarked):
                mark = ","
            if mark is None and ("," in cell or separator == ";" or marks):
                raise InputError(
                    f"{quoted(cell)} on line {lines[row]} is ambiguous: its mark may set off "
                    "decimals or thousands. Give --decimal point or --decimal comma"
                )
        styles.append(NumberStyle(mark or ".", evidence.unit))
    return styles
