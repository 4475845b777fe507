"""Series that come with a clock: into equal spans of time, and back into rows and model time."""

import dataclasses
import datetime
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim.analysis.bounds import are_shares
from vsim.analysis.result import Interval
from vsim.core import states
from vsim.core.inputs import Data, shaped
from vsim.errors import InputError, unknown
from vsim.notices import notify

if TYPE_CHECKING:
    from vsim.analysis.truncation import Truncation

_PROBED = 1000  # values


@dataclass(frozen=True)
class _Run:
    values: np.ndarray
    times: np.ndarray
    held: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, times: np.ndarray, which: str) -> "_Run":
        if len(times) - len(values) not in (0, 1):
            raise InputError(
                f"time must hold a time for each value, and may add the end of the run; {which} "
                f"has {len(values):,} values and {len(times):,} times"
            )
        if not np.isfinite(times).all():
            raise InputError(f"time must be finite, and is missing or infinite in {which}")
        held = np.diff(times, append=times[-1:])[: len(values)]
        if (held < 0).any():
            at = int(np.argmax(held < 0))
            raise InputError(
                f"time goes back from {times[at]:.10g} to {times[at + 1]:.10g} at index {at + 1:,} "
                f"of {which}. It must be the clock at each change, not how long a value held. If "
                "a new run starts there, pass the runs as a list"
            )
        if not held.any():
            raise InputError(f"no time passes on the clock of {which}")
        return cls(values, times, held)


@dataclass(frozen=True)
class Clocked:
    """A state's changes, and as `data` its equal spans, which any method can take."""

    data: Data
    runs: list[_Run]
    pooled: bool

    @classmethod
    def for_interval(cls, x: Any, time: Any, pool: bool, quantile: float | None) -> "Clocked":
        """Runs of unequal length are pooled, as they are without a clock."""
        given, clocks = _paired(x, time)
        return cls._of(given, clocks, pool or given.ragged, quantile is not None)

    @classmethod
    def for_truncation(cls, x: Any, time: Any, pool: bool) -> "Clocked":
        return cls._of(*_paired(x, time), pool, False)

    @classmethod
    def _of(cls, given: Data, clocks: Data, pool: bool, snapshots: bool) -> "Clocked":
        """With `pool`, the runs of a group get spans of one length, so that they line up."""
        count = len(given.runs)
        if clocks.shape and clocks.shape != given.shape:
            raise InputError(
                f"time must be one clock, or one for each series; x holds {count:,} series and "
                f"time {len(clocks.runs):,}"
            )
        names = given.names or range(count)
        runs = [
            _Run.of(
                values,
                clocks.runs[i if clocks.shape else 0],
                f"series {names[i]!r}" if given.shape else "x",
            )
            for i, values in enumerate(given.runs)
        ]
        pooled = pool and bool(given.shape)
        sample, spans = states.snapshots if snapshots else states.averages, []
        for group in _in_groups(runs, given.shape[-1] if pooled else 1):
            durations = [float(run.held.sum()) for run in group]
            counts = states.span_counts(durations, [len(run.times) for run in group])
            spans += [sample(run.values, run.held, n) for run, n in zip(group, counts, strict=True)]
        even = not given.ragged and len(set(map(len, spans))) == 1
        data = dataclasses.replace(given, runs=np.array(spans) if even else spans)
        return cls(data, runs, pooled)

    @property
    def values(self) -> list[np.ndarray]:
        return [run.values for run in self.runs]

    @property
    def bounds(self) -> tuple[float, float] | None:
        """Those of a share of the time, if the state is only ever 0 or 1."""
        return (0.0, 1.0) if all(are_shares(x[None])[0] for x in self.values) else None

    def interval(self, result: Interval) -> Interval:
        """An interval on the spans, with its counts in rows and its warm-up in model time."""
        each = np.reshape(result.truncated, (len(self.runs), -1))[:, 0] if not self.pooled else None
        rows, times = self._back(result.cuts if each is None else each)
        given = np.reshape([len(run.values) for run in self.runs], rows.shape).sum(axis=1)

        def spread(values: np.ndarray) -> Any:
            wide = np.repeat(values, np.size(result.status) // len(values))
            return shaped(wide, np.shape(result.status))

        return dataclasses.replace(
            result,
            observations=spread(given),
            truncated=spread(rows.sum(axis=1)),
            cuts=rows.reshape(self.data.shape) if self.pooled else None,
            warmup_time=spread(times),
            _subject="time average",
        )

    def truncation(self, result: "Truncation") -> "Truncation":
        """A cut of the spans in rows and in model time. Pooled runs get their mean in rows."""
        size = self.data.shape[-1] if self.pooled else 1
        rows, times = self._back(np.repeat(result.point, size))
        point = np.ceil(rows.mean(axis=1)).astype(np.int64)
        return dataclasses.replace(
            result, point=shaped(point, self._shape), warmup_time=shaped(times, self._shape)
        )

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.data.shape[:-1] if self.pooled else self.data.shape

    def _back(self, cuts: Any) -> tuple[np.ndarray, np.ndarray]:
        """From each run's cut in spans: the rows cut, [groups, runs], and each group's time."""
        shares = np.minimum(np.ravel(cuts) / [len(spans) for spans in self.data.runs], 1)
        pairs = list(zip(self.runs, shares, strict=True))
        groups = _in_groups(pairs, self.data.shape[-1] if self.pooled else 1)
        rows = [[states.rows_before(run.held, share) for run, share in group] for group in groups]
        times = [
            states.warmup_time(
                [run.times[0] for run, _ in group],
                [states.time_after(run.times, run.held, share) for run, share in group],
                [run.times[-1] for run, _ in group],
            )
            for group in groups
        ]
        return np.array(rows), np.array(times)


def warn_of_a_state(x: Any, data: Data) -> None:
    """Counts that are labelled with uneven times are likely to be a state's changes."""
    if data.shape or not hasattr(x, "keys") or len(values := data.runs[0][:_PROBED]) < 3:
        return
    labels = list(itertools.islice(x.keys(), _PROBED))
    if not all(isinstance(at, float | datetime.datetime | datetime.timedelta) for at in labels[1:]):
        return
    try:
        gaps = np.diff(np.asarray(_in_seconds(labels), float))
    except (TypeError, ValueError):
        return
    if gaps.min() >= 0 and gaps.max() > 2 * gaps.min() and (values == np.floor(values)).all():
        notify(
            "x is labelled with uneven times, which were not used. If it is a state, such as a "
            "queue's length, pass them as time= to weight each value by how long it held"
        )


def _in_groups(items: list[Any], size: int) -> list[list[Any]]:
    return [items[at : at + size] for at in range(0, len(items), size)]


def _paired(x: Any, time: Any) -> tuple[Data, Data]:
    x, time = _matched(x, time)
    return Data.of(x), Data.of(_in_seconds(time), "time")


def _matched(x: Any, time: Any) -> tuple[Any, Any]:
    """Take a named clock out of a table, and put clocks that have keys in the order of `x`."""
    keys, clocks = _keys(x), _keys(time)
    if isinstance(time, str):
        if keys is None:
            raise InputError("time can name a column only if x is a data frame or a dictionary")
        if time not in keys:
            raise unknown("column for time", time, map(str, keys))
        rest = {key: x[key] for key in keys if key != time}
        return (next(iter(rest.values())) if len(rest) == 1 else rest), x[time]
    if keys is None or clocks is None:
        return x, time
    if set(keys) != set(clocks):
        raise InputError("time must have the same keys or columns as x, or be one clock")
    return x, [time[key] for key in keys]


def _keys(x: Any) -> list[Any] | None:
    keys = x if isinstance(x, Mapping) else getattr(x, "columns", None)
    return None if keys is None else list(keys)


def _in_seconds(time: Any) -> Any:
    """Lengths of time as seconds, and dates as seconds from the first. Numbers pass through."""
    if isinstance(time, Mapping):
        time = list(time.values())
    if isinstance(time, list | tuple) and time and hasattr(time[0], "__len__"):
        return [_in_seconds(clock) for clock in time]
    if not (isinstance(time, list | tuple) or hasattr(time, "__array__")):
        return time
    stamps = np.asarray(time).T if hasattr(time, "columns") else np.asarray(time)
    first = stamps.flat[0] if stamps.size else None
    if isinstance(first, datetime.date | np.datetime64):
        stamps = stamps - stamps[..., :1]
    elif not isinstance(first, datetime.timedelta | np.timedelta64):
        return time
    return stamps.astype("timedelta64[ns]") / np.timedelta64(1, "s")
