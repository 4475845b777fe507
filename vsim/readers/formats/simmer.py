"""simmer's monitor of resources: a row for each change of state of each resource."""

from dataclasses import replace

from vsim.readers.formats.text_file import declared
from vsim.readers.table import CLOCK, RUN, SETTING, Role, Table

_STATES = ("server", "queue", "system")
_ROLES = {"resource": SETTING, "time": CLOCK, "replication": RUN}
_ROLES |= dict.fromkeys(("capacity", "queue_size", "limit"), Role("other", "a limit"))


def fits(names: list[str]) -> bool:
    return {"resource", "time", "server", "queue", "capacity"} <= set(names)


def annotate(table: Table) -> Table:
    columns = (replace(c, held=c.name in _STATES) for c in table.columns)
    return declared(replace(table, columns=tuple(columns)), _ROLES, among=_STATES)
