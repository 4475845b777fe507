"""A text file of no named format: one table, or else a refusal that says how to get at one."""

import re
from dataclasses import replace

import numpy as np

from vsim.errors import InputError
from vsim.readers.formats import logs, vectors
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import Table, counted, quoted
from vsim.readers.text.reader import read_text

_WARM_UP = r"(?:warm.?up|burn.?in|adaptation|equilibration|tuning)"
_WARMED_UP = re.compile(
    rf"(?i)\W*(?:(?:end of|finished)(?: the)? {_WARM_UP}"
    rf"|{_WARM_UP}(?: period| phase)?(?: is)? (?:terminated|finished|done|complete|end|over))"
)
_FEW_GAPS = 1000  # lines among the rows that are not rows


def read(file: TextFile) -> list[Table]:
    """Among several tables, skipping bad lines would keep the longest, so that is refused."""
    options = file.options
    if not options.lines:
        logs.refuse_markup(file.head.lstrip().partition("\n")[0])
    if (listed := vectors.read_cells(file)) is not None:
        return [listed]
    if options.bad_lines == "skip":
        logs.refuse_several(file)
    try:
        separator = file.separator or options.separator
        table, skipped = read_text(
            file.blocks(), file.name, options, separator, logs.refuse_sentences
        )
        logs.refuse_fragment(table, skipped, options)
    except InputError as error:
        if re.search("not a table|--bad-lines", str(error)):
            logs.refuse_several(file)
        raise
    return [_after_warm_up(file, table)]


def _after_warm_up(file: TextFile, table: Table) -> Table:
    """The rows below a line that says that the warm-up is over."""
    lines = np.asarray(table.lines)
    if file.options.lines or not 0 < int(lines[-1]) - int(lines[0]) + 1 - table.rows <= _FEW_GAPS:
        return table
    gaps = np.flatnonzero(np.diff(lines) > 1) + 1
    between = file.find("arm", "urn", "daptation", "quilibration", "uning", "WARM", "BURN")
    marks = [(line, text) for line, text in between if _WARMED_UP.match(text)]
    ends = [row for line, _ in marks if (row := int(np.searchsorted(lines, line))) in gaps]
    if not ends:
        return table
    mark = f"line {marks[0][0]} ({quoted(marks[0][1].strip(), 40)})"
    if len(ends) > 1:
        warning = (
            f"Lines such as {mark} end a warm-up, whose rows were kept. Give each run its own "
            "file, or choose one with --lines."
        )
        return replace(table, warnings=(*table.warnings, warning))
    note = f"Left out the {counted(ends[0], 'row')} above {mark}; --lines 1- keeps them."
    return table.take(slice(ends[0], None)).noted(note)
