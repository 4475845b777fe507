"""One status from what the estimator, the warm-up rule and the checks of the data each say.

Each function takes the fields of an interval, and arrays with a value for each series. A later
one outranks an earlier. `_why` tells apart the causes of one status, for the message.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from vsim.analysis.estimates import Fields
from vsim.analysis.result import rounded_up
from vsim.analysis.screening.events import LEAST_EVENTS
from vsim.analysis.screening.findings import Findings
from vsim.analysis.shared_start import SharedCut

_HEADROOM = 3.0  # a short run understates its own correlation, so ask for more than it suggests


def with_events(fields: Fields, events: np.ndarray) -> Fields:
    """A mean that rests on a few events is `too_short`."""
    if not np.isfinite(events).any():
        return fields
    lack = LEAST_EVENTS / np.maximum(events, 1)[:, None]
    few = (lack > 1) & ~np.isnan(fields["low"])
    shortfall = np.where(few, np.fmax(lack, fields["shortfall"]), fields["shortfall"])
    return _marked(fields, few, "too_short", "rare_events") | {"shortfall": shortfall}


def with_cut(fields: Fields, verdict: np.ndarray) -> Fields:
    """A warm-up rule's doubt outranks the estimator's."""
    doubted = (verdict != "ok")[:, None] & ~np.isnan(fields["low"])
    doubted &= verdict[:, None] != fields["status"]
    return _marked(fields, doubted, verdict[:, None], "") if doubted.any() else fields


def with_counts(
    fields: Fields, observations: int, point: ArrayLike, tail: ArrayLike, unused: int
) -> Fields:
    """Add how many values there were, how many were cut from each end, and how many are needed."""
    point, tail = np.reshape(point, (-1, 1)), np.reshape(tail, (-1, 1))
    status, shortfall = fields["status"], fields["shortfall"]
    needed = np.full(point.shape, np.nan)
    if not np.isnan(shortfall).all():
        kept = observations - unused - point - tail
        count = point + tail + kept * _HEADROOM * np.maximum(shortfall, 1)
        short = (status == "too_short") | (status == "few_in_tail")
        needed = np.where(short, rounded_up(count), np.nan)
    return {name: x for name, x in fields.items() if name != "shortfall"} | {
        "observations": np.full(point.shape, observations),
        "truncated": point,
        "tail": tail,
        "needed": needed,
        "_unused": np.full(point.shape, unused),
        "_why": fields.get("_why", np.full(point.shape, "")),
    }


def with_start(fields: Fields, start: SharedCut, runs: int) -> Fields:
    """The doubt of a cut that pooled runs share. It comes after the counts, and raises `needed`."""
    status, fields = start.cut.status, fields | {"_runs": np.array([[runs]])}
    if not start.why and status not in ("not_stationary", "failed"):
        return fields
    doubted = ~np.isnan(fields["low"])
    if status == "too_short":  # runs that differ for good also seem to have a long memory
        doubted &= fields["status"] != "runs_disagree"
    needed = rounded_up(start.growth * (fields["observations"] - fields["_unused"]) / runs) * runs
    needed = np.where(doubted, needed, fields["needed"])
    return _marked(fields, doubted, status, start.why) | {"needed": needed}


def with_findings(fields: Fields, found: Mapping[int, Findings]) -> Fields:
    """A fault of the data outranks all else, and the status beneath it stays in the message."""
    status, count = fields["status"], len(fields["status"])
    notes, fault = np.empty((count, 1), object), np.full((count, 1), "ok", "U20")
    notes.fill(())
    for row, findings in found.items():
        notes[row, 0], fault[row] = tuple(findings.notes), findings.status
    if (fault != "ok").any():
        beneath = np.where(fields["_why"] == "", status, fields["_why"])
        fields = _marked(fields, fault != "ok", fault, beneath)
    return fields | {"notes": notes}


def _marked(fields: Fields, where: np.ndarray, status: ArrayLike, why: ArrayLike) -> Fields:
    return fields | {
        "status": np.where(where, status, fields["status"]),
        "_why": np.where(where, why, fields.get("_why", "")),
    }
