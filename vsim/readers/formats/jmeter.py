"""JMeter's results as CSV (`.jtl`): a row for each sample, written when it ends.

`timeStamp` is when it began, in milliseconds since 1970 or as a date.
"""

import re
from dataclasses import replace

from vsim.readers.formats.declaring import column_named, declared, has_names, observations
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, LABEL, Role, Table, counted

_ORDER: tuple[str, ...] = (
    "timeStamp",
    "elapsed",
    "label",
    "responseCode",
    "responseMessage",
    "threadName",
)
_ORDER += ("dataType", "success")
_OUTPUTS = ("elapsed", "success", "bytes", "sentBytes", "Latency", "IdleTime", "Connect")
_NAMES: tuple[str, ...] = (
    "responseCode",
    "responseMessage",
    "threadName",
    "dataType",
    "failureMessage",
    "URL",
)
_NAMES += ("Filename", "Encoding", "Hostname")
_ROLES = {"timeStamp": CLOCK, "label": LABEL} | dict.fromkeys(_NAMES, Role("other", "a label"))
_ROLES |= dict.fromkeys(("grpThreads", "allThreads"), Role("other", "the load applied"))
_HEADER = re.compile(r'\s*"?timeStamp"?\W{1,3}elapsed"?\W{1,3}label\b')
_BARE_ROW = re.compile(r'"?\d{13}"?([,;\t|])"?\d+"?\1.*?\1"?(?:true|false)\b', re.I)


def matches(file: TextFile) -> bool:
    return bool(_HEADER.match(file.head) or _BARE_ROW.match(file.head))


def read(file: TextFile) -> list[Table]:
    first = file.head.lstrip().partition("\n")[0]
    bare = _BARE_ROW.match(first)
    table = file.table(separator=bare[1] if bare else file.separator_in(first), header=not bare)
    if bare:  # later fields depend on the version and the settings, so only these are known
        named = [replace(c, name=name) for c, name in zip(table.columns, _ORDER, strict=False)]
        unknown = Role("other", "unnamed")
        rest = [replace(c, role=unknown) for c in table.columns[len(named) :]]
        table = replace(table, columns=(*named, *rest))
    return [annotate(table)]


def fits(names: list[str]) -> bool:
    return has_names(names, "timeStamp", "elapsed", "label")


def annotate(table: Table) -> Table:
    success = column.numbers if (column := column_named(table, "success")) else None
    if success is not None and (failed := int((success == 0).sum())):
        table = table.noted(
            f"The answers include {counted(failed, 'failed sample')}; --system success sets them "
            "apart."
        )
    return observations(declared(table, _ROLES, among=_OUTPUTS))
