"""Names of columns in the comments above a table, where a remark may have as many words."""

import re
from collections.abc import Callable, Sequence

from vsim.readers.text.cells import is_bare_number
from vsim.readers.text.rows import NO_SEPARATOR, Row, split_cells

_LEAD = re.compile(r"(?:#[#!]*|//+|%+|[@!&](?=\s))?\s*((?i:(?:columns?|fields?)\s*:|fields\s))?")
_REMARK = re.compile(
    r"(?i)^(?:set|note|units?|\w{3,}ed)\s|\s(?:by|of|the|with|from|is|are|was|for)\s"
    r"|^(?:model|version|author|all|simulation|output|results?|data|file)\s+[^\s(\[]"
)
_LEADING_NAME = re.compile(r"(?i)\W*(?:t|time\w*|step|iter\w*|id|index|frame|run)\b")


def commented_names(
    comments: Sequence[Row],
    separator: str,
    width: int,
    fitted: Callable[[list[str]], list[str] | None],
) -> list[tuple[Row, list[str]]]:
    """The comments that could be the header, the likeliest first, each with its names."""
    found = []
    for distance, row in enumerate(reversed(comments)):
        lead = _LEAD.match(row.text)
        assert lead is not None
        text = row.text[lead.end() :].strip()
        sure = bool(lead[1] or _LEADING_NAME.match(text))
        is_remark = bool(width > 1 and _REMARK.search(text) and not re.search("[,;\t]", text))
        names = next(filter(_are_names, map(fitted, _splittings(text, separator, width))), None)
        if names and (sure or distance < 4):
            found.append((not lead[1], is_remark, not sure, distance, row, names))
    return [(row, names) for *_, row, names in sorted(found)]


def _splittings(text: str, separator: str, width: int) -> list[list[str]]:
    if separator == NO_SEPARATOR:
        return [[text]] * (len(text.split()) <= 3 and not re.search(r"[:=]|\s\d", text))
    spaced = None if re.search(r"[:=,;]", text) else spaced_names(text, width)
    return [split_cells(text, separator), *filter(None, [spaced]), split_cells(text, ",")]


def _are_names(cells: list[str] | None) -> bool:
    names = list(filter(None, cells or []))
    if not (cells and names) or not all(cells[1 : cells.index(names[-1])]):
        return False
    worded = all(re.search(r"[^\W\d_]", name) and not is_bare_number(name) for name in names)
    return worded and not all(name.startswith(("(", "[")) for name in names)


def spaced_names(text: str, width: int) -> list[str] | None:
    """Names that hold spaces, such as `Time (s)`, over columns that spaces separate."""
    with_units = re.findall(r"""(?:"[^"]*"|\S+)(?: ?(?:\([^)]*\)|\[[^]]*\]))?""", text)
    for names in (with_units, re.split(r"\s{2,}|\t", text.strip())):
        if len(names) == width:
            return [name.strip('"') for name in names]
    return None
