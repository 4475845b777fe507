"""LAMMPS logs: each `run` or `minimize` prints a table of thermodynamic output among other text.

The table ends at `Loop time of`. It is written as rows under names (the styles `one` and
`custom`), as `yaml`, or as `name = value` pairs under a rule (`multi`).
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.formats.declaring import declared, observations
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, Column, Floats, Role, Table, column_names, counted
from vsim.readers.text.decoding import Block
from vsim.readers.text.rows import single_spaced
from vsim.readers.text.skipped_lines import SkippedLines

_SIGN = re.compile(r'(?m)^[ \t"]*(?:LAMMPS\W+\d|Per\W+MPI\W+rank|Memory\W+usage\W+per\W+processor)')
_STEP_ROW = re.compile(r'(?m)^[ \t"]*Step\W+\w')
_LOOP = re.compile(r'(?m)^[ \t"]*Loop\W+time\W+of')
_WORD = re.compile(r"""[^\s,;"']+""")
_MULTI = re.compile(r"-+ Step (\d+) -+ CPU = (\S+)")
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
    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    skipped: SkippedLines = field(default_factory=SkippedLines)

    @property
    def rows(self) -> Floats:
        return np.frombuffer(self.values).reshape(-1, len(self.names))

    def add(self, line: int, text: str, words: list[str]) -> None:
        try:
            row = [float(word) for word in words]
        except ValueError:
            row = []
        step = self.names.index("Step") - len(self.names) if "Step" in self.names else None
        if len(row) == len(self.names) and (
            step is None or not self.lines or row[step] >= self.values[step]  # SHAKE's statistics
        ):
            self.values.extend(row)
            self.lines.append(line)
        elif words not in (["data:"], ["..."]):
            self.skipped.add(line, text.strip())

    def add_plain(self, chunk: Block) -> bool:
        """Take many lines at once, if they are nothing but rows."""
        limits.check_shape(len(self.lines), len(self.names))
        if chunk.data.translate(None, b"0123456789.eE+- \n"):
            return False
        schema = {str(place): pl.Float64 for place in range(len(self.names))}
        try:
            frame = pl.read_csv(
                single_spaced(chunk.data), has_header=False, separator=" ", schema=schema
            )
        except pl.exceptions.PolarsError:
            return False
        rows = frame.to_numpy()
        if len(rows) != chunk.lines or np.isnan(rows).any():
            return False
        self.last = chunk.first_line + chunk.lines - 1
        self.values.frombytes(rows.tobytes())
        self.lines.frombytes(np.arange(chunk.first_line, self.last + 1, dtype=np.int64).tobytes())
        return True

    def continues(self, before: "_Block") -> bool:
        """Whether it is the next turn of a loop of like runs."""
        alike = (self.names, len(self.lines)) == (before.names, len(before.lines))
        joins = np.array_equal(self.rows[0, :2], before.rows[-1, :2])
        return alike and joins and not self.follows_change


def matches(file: TextFile) -> bool:
    return bool(
        _SIGN.search(file.head) or (_STEP_ROW.search(file.head) and _LOOP.search(file.head))
    )


def read(file: TextFile) -> list[Table] | None:
    """The last run, as the earlier ones prepare for it; or all that `--lines` selects."""
    blocks = [block for block in _blocks(file) if block.lines]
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
    block: _Block | None = None
    expected, changed = 0, False
    pairs: dict[str, str] = {}

    def begin(names: list[str], line: int) -> _Block:
        nonlocal changed
        blocks.append(_Block(names, line, changed))
        changed = False
        return blocks[-1]

    def odd_lines() -> Iterator[tuple[int, str]]:
        for chunk in file.blocks():
            if block is None or pairs or not block.add_plain(chunk):
                yield from enumerate(chunk.data.decode().split("\n")[:-1], chunk.first_line)

    start = 0
    for line, text in odd_lines():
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
            block, expected = None, 0 if words[0] == "LAMMPS" else line + 1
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
    # A run begins with the step at which the last ended.
    again = [0, *(int(new.rows[0, 0] == old.rows[-1, 0]) for old, new in pairwise(blocks))]
    rows = np.concatenate([block.rows[n:] for block, n in zip(blocks, again, strict=True)])
    lines = np.concatenate([block.lines[n:] for block, n in zip(blocks, again, strict=True)])
    columns = map(Column, column_names(blocks[0].names), rows.T.copy())
    notes = next((note for block in blocks if (note := block.skipped.note())), [])
    return Table(source, tuple(columns), len(rows), lines, tuple(notes))
