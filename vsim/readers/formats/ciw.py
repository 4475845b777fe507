"""Ciw's data records: one for each visit of a customer to a node, in no order of time.

`record_type` is `service` for a finished visit. The other types lack some of the fields.
"""

import numpy as np

from vsim.readers.formats.declaring import column_named, declared, has_names, observations
from vsim.readers.table import CLOCK, LABEL, Role, Table, counted

_DATE, _NAME = Role("other", "a date"), Role("other", "a label")
_OUTPUTS: tuple[str, ...] = ("waiting_time", "service_time", "time_blocked")
_OUTPUTS += ("queue_size_at_arrival", "queue_size_at_departure")
_ROLES = {"arrival_date": CLOCK, "id_number": Role("other", "a counter")}
_ROLES |= dict.fromkeys(("node", "customer_class"), LABEL)
_ROLES |= dict.fromkeys(("service_start_date", "service_end_date", "exit_date"), _DATE)
_ROLES |= dict.fromkeys(("original_customer_class", "destination", "server_id"), _NAME)


def fits(names: list[str]) -> bool:
    return any(has_names(names, "id_number", "arrival_date", output) for output in _OUTPUTS)


def annotate(table: Table) -> Table:
    kinds = column.text if (column := column_named(table, "record_type")) else None
    if kinds is not None and 0 < (unfinished := (kinds == "incomplete").sum()) < table.rows:
        table = table.take(np.flatnonzero(kinds.ne_missing("incomplete").to_numpy())).noted(
            f"Left out {counted(int(unfinished), 'record')} of customers still in the system."
        )
    roles = _ROLES | {"record_type": LABEL}
    return observations(declared(table, roles, among=_OUTPUTS))
