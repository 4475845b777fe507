"""simmer's monitor of resources: a row for each change of state of each resource."""

from dataclasses import replace

from vsim.readers.formats.declaring import declared, has_names
from vsim.readers.table import CLOCK, RUN, SETTING, Role, Table

_STATES = ("server", "queue", "system")
_ROLES = {"resource": SETTING, "time": CLOCK, "replication": RUN}
_ROLES |= dict.fromkeys(("capacity", "queue_size", "limit"), Role("other", "a limit"))


def fits(names: list[str]) -> bool:
    return has_names(names, "resource", "time", "server", "queue", "capacity")


def annotate(table: Table) -> Table:
    columns = (replace(c, held=has_names(_STATES, c.name)) for c in table.columns)
    return declared(replace(table, columns=tuple(columns)), _ROLES, among=_STATES)
