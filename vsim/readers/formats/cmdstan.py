"""Stan's CSV: the configuration in comments, then a row for each draw.

With `save_warmup` the warm-up draws come first, up to the comment `Adaptation terminated`.
Names that end in two underscores are the sampler's own.
"""

import math
import re
from dataclasses import replace

import numpy as np

from vsim.errors import InputError
from vsim.readers.formats.declaring import (
    declared,
    observations,
    with_columns,
)
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import RUN, Column, Role, Table, counted

_HEADER = re.compile(r'(?m)^[ "]*lp__\b')
_SIGN = re.compile(r'(?m)^"?#\s*(?:stan_version_major|save_warmup\s*=)')
_DIAGNOSTIC = Role("other", "a diagnostic of the sampler")


def matches(file: TextFile) -> bool:
    return bool(_HEADER.search(file.head) or _SIGN.search(file.head))


def read(file: TextFile) -> list[Table]:
    method = _setting(file.head, "method")
    if method in ("optimize", "diagnose", "log_prob"):
        raise InputError(f"it is the output of Stan's method {method}, which holds no draws")
    table = file.table(edit=_bare_comments)
    assert table.lines is not None
    marks = file.find("lp__", "Adaptation terminated")
    headers = [line for line, text in marks if _HEADER.match(text)]
    ends = [line for line, text in marks if "Adaptation" in text]
    chain = np.searchsorted(headers, table.lines)
    keep = np.ones(table.rows, bool)
    for number in np.unique(chain):  # several, if files were joined
        rows = np.flatnonzero(chain == number)
        own = [line for line in ends if np.searchsorted(headers, line) == number]
        if own:
            keep[rows] = table.lines[rows] > own[0]
        elif not file.options.lines:
            keep[rows[: 1 if method == "variational" else _saved_warm_up(file.head)]] = False
    if not keep.any():
        raise InputError("it holds only warm-up draws: the sampler had not finished adapting")
    chains = [Column("chain", chain.astype(float), role=RUN, added=True)] * (len(headers) > 1)
    table = with_columns(table, chains)
    if not keep.all():
        what = "the mean in the first row" if method == "variational" else None
        what = what or f"{counted(int((~keep).sum()), 'draw')} of the sampler's own warm-up"
        table = table.take(np.flatnonzero(keep)).noted(f"Left out {what}.")
    return [annotate(table)]


def fits(names: list[str]) -> bool:
    return "lp__" in names


def annotate(table: Table) -> Table:
    for column in table.columns:
        if column.name == "divergent__" and column.numbers is not None and column.numbers.any():
            count = counted(int((column.numbers > 0).sum()), "draw")
            table = replace(table, warnings=(f"{count} diverged, so the estimates may be biased.",))
    return observations(declared(table, _role))


def _role(name: str) -> Role | None:
    if name in ("chain", ".chain", "chain__"):
        return RUN
    is_own = name.endswith("__") or name in (".iteration", ".draw")
    return _DIAGNOSTIC if is_own and name != "lp__" else None


def _bare_comments(data: bytes) -> bytes:
    """The comment that holds the mass matrix looks like a row that was struck out."""
    return re.sub(rb'(?m)^"?#.*', b"#", data) if b"#" in data else data


def _setting(head: str, name: str) -> str:
    found = re.search(rf'(?m)^"?#\s*{name}\s*=\s*(\w+)', head)
    return found[1].lower() if found else ""


def _saved_warm_up(head: str) -> int:
    """The number of warm-up rows by the configuration, for a run that did not adapt."""
    saved = _setting(head, "save_warmup") in ("1", "true")
    count, thin = _setting(head, "(?:num_)?warmup"), _setting(head, "thin")
    if not (saved and count.isdigit()) or _setting(head, "algorithm") == "fixed_param":
        return 0
    return math.ceil(int(count) / max(int(thin) if thin.isdigit() else 1, 1))
