"""LAMMPS logs: each `run` or `minimize` prints a table of thermodynamic output among other text.

The table ends at `Loop time of`. It is written as rows under names (the styles `one` and
`custom`), as `yaml`, or as `name = value` pairs under a rule (`multi`).
"""

import re
from dataclasses import dataclass, field

import numpy as np

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.formats.text_file import TextFile, declared, observations
from vsim.readers.table import CLOCK, Column, Role, Table, column_names, counted
from vsim.readers.text.skipped_lines import SkippedLines

_SIGN = re.compile(r'(?m)^[\s"]*(?:LAMMPS\W+\d|Per\W+MPI\W+rank|Memory\W+usage\W+per\W+processor)')
_STEP_ROW = re.compile(r'(?m)^[\s"]*Step\W+\w')
_LOOP = re.compile(r'(?m)^[\s"]*Loop\W+time\W+of')
_WORD = re.compile(r"""[^\s,;"']+""")
_MULTI = re.compile(r"-+ Step +(\d+) -+ CPU = +(\S+)")
_CHANGES = {"fix", "unfix", "velocity", "timestep", "minimize", "change_box", "clear", "set"}
_TIMING = Role("other", "a measure of the computer")
_ROLES = {name: Role("rising", "a clock") for name in ("Step", "Elapsed", "Elaplong")}
_ROLES |= dict.fromkeys(("CPU", "T/CPU", "S/CPU", "CPULeft", "Nbuild", "Ndanger"), _TIMING)


@dataclass
class _Block:
    names: list[str]
    first: int
    follows_change: bool
    """Whether a command has changed the system since the block before."""
    last: int = 0
    rows: list[list[float]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    skipped: SkippedLines = field(default_factory=SkippedLines)

    def add(self, line: int, text: str, words: list[str]) -> None:
        try:
            row = [float(word) for word in words]
        except ValueError:
            row = []
        step = self.names.index("Step") if "Step" in self.names else None
        if len(row) == len(self.names) and (
            step is None or not self.rows or row[step] >= self.rows[-1][step]  # SHAKE's statistics
        ):
            self.rows.append(row)
            self.lines.append(line)
            limits.check_shape(len(self.rows), len(row))
        elif words not in (["data:"], ["..."]):
            self.skipped.add(line, text.strip())

    def continues(self, before: "_Block") -> bool:
        """Whether it is the next turn of a loop of like runs."""
        alike = (self.names, len(self.rows)) == (before.names, len(before.rows))
        return alike and not self.follows_change and self.rows[0][:2] == before.rows[-1][:2]


def matches(file: TextFile) -> bool:
    return bool(
        _SIGN.search(file.head) or (_STEP_ROW.search(file.head) and _LOOP.search(file.head))
    )


def read(file: TextFile) -> list[Table] | None:
    """The last run, as the earlier ones prepare for it; or all that `--lines` selects."""
    blocks = [block for block in _blocks(file) if block.rows]
    if not blocks:
        if file.options.lines:
            return None
        raise InputError("it is a LAMMPS log with no thermodynamic output")
    end = max((i for i, b in enumerate(blocks) if len(b.rows) > 1), default=len(blocks) - 1)
    start = end
    while start and (
        blocks[start].continues(blocks[start - 1])
        or (file.options.lines and blocks[start].names == blocks[start - 1].names)
    ):
        start -= 1
    table = _table(file.name, blocks[start : end + 1])
    if others := [*blocks[:start], *blocks[end + 1 :]]:
        longest = sorted(sorted(others, key=lambda b: -len(b.rows))[:6], key=lambda b: b.first)
        ranges = (f"--lines {b.first}-{b.last} ({counted(len(b.rows), 'row')})" for b in longest)
        table = table.noted(
            f"Read the last run, on lines {blocks[start].first}-{blocks[end].last}. The log has "
            f"{counted(len(others), 'other')}: {', '.join(ranges)}."
        )
    roles = _ROLES | {"Time" if "Time" in blocks[end].names else "Step": CLOCK}
    return [observations(declared(table, roles))]


def _blocks(file: TextFile) -> list[_Block]:
    blocks: list[_Block] = []
    block, expected, changed = None, 0, False
    pairs: dict[str, str] = {}

    def begin(names: list[str], line: int) -> _Block:
        nonlocal changed
        blocks.append(_Block(names, line, changed))
        changed = False
        return blocks[-1]

    start = 0
    for line, text in file.lines():
        if not (words := _WORD.findall(text)):
            continue
        rule = _MULTI.match(" ".join(words)) if words[0].startswith("--") else None
        ends = words[:3] == ["Loop", "time", "of"]
        if pairs and (rule or ends):
            block = block or begin(list(pairs), start)
            block.add(start, "Step", list(pairs.values()))
            pairs = {}
        if rule:
            pairs, start = {"Step": rule[1], "CPU": rule[2]}, line
        elif pairs:
            pairs |= dict(
                re.findall(r"(\S+) = (\S+)", " ".join(words)) if words[1:2] == ["="] else ()
            )
        elif words[0] == "keywords:":
            block = begin(re.findall(r"'([^']*)'", text), line)
        elif _SIGN.match(text):
            block, expected = None, line + 1
        elif (words[0] == "Step" or line == expected) and not ends and _are_names(words):
            block = begin(words, line)
        elif block is not None and not ends:
            block.add(
                line,
                text,
                _WORD.findall(re.sub(r"^\W*- *\[|\]", "", text)) if "[" in text else words,
            )
        else:
            changed |= words[0] in _CHANGES
        if block is not None:
            block.last = line
        block = None if ends else block
    return blocks


def _are_names(words: list[str]) -> bool:
    return all(re.fullmatch(r"[A-Za-z][\w/\[\]().*-]*", word) for word in words)


def _table(source: str, blocks: list[_Block]) -> Table:
    rows: list[list[float]] = []
    lines: list[int] = []
    for block in blocks:
        again = bool(rows) and block.rows[0][0] == rows[-1][0]  # a run begins where the last ended
        rows += block.rows[again:]
        lines += block.lines[again:]
    values = np.array(rows).T.copy()
    columns = map(Column, column_names(blocks[0].names), values)
    notes = next((note for block in blocks if (note := block.skipped.note())), [])
    return Table(source, tuple(columns), len(rows), np.array(lines), tuple(notes))
