"""Keep an executor busy, and hand back each job's tallies in the order of its replications."""

import collections
import queue
from collections.abc import Generator, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Future

from vsim.studies.engine.executors.base import Executor, Prepared
from vsim.studies.engine.job import Tally

_TEND_SECONDS = 0.5
_HELD_A_SLOT = 13  # tallies that may wait for an earlier task of their job


class _Line:
    """The tasks of one job."""

    def __init__(self, index: int, prepared: Prepared, spans: Sequence[range]) -> None:
        self.index, self.prepared = index, prepared
        size = prepared.task
        self._tasks = (span[at : at + size] for span in spans for at in range(0, len(span), size))
        self.next = next(self._tasks, None)
        self.started: collections.deque[tuple[range, Future[Tally]]] = collections.deque()

    def start(self) -> Future[Tally]:
        assert self.next is not None
        future = self.prepared.submit(self.next.start, len(self.next))
        self.started.append((self.next, future))
        self.next = next(self._tasks, None)
        return future


class _Order:
    """Which job's task starts next.

    One task of each kernel goes first, so that different kernels compile side by side. The
    other tasks of a kernel would only wait for that one, and are held back until it is done.
    """

    def __init__(self, lines: Iterable[_Line]) -> None:
        self._held: dict[Hashable, collections.deque[_Line]] = {}
        for line in lines:
            self._held.setdefault(line.prepared.code, collections.deque()).append(line)
        self._pilots = collections.deque(same[0] for same in self._held.values())
        self._ready: collections.deque[_Line] = collections.deque()

    def compiled(self, line: _Line) -> None:
        if self._held:
            self._ready += self._held.pop(line.prepared.code, ())

    def choose(self, idle: bool) -> _Line | None:
        """An `idle` slot may as well wait for a kernel."""
        if self._pilots:
            return self._pilots.popleft()
        for lines in (self._ready, *(self._held.values() if idle else ())):
            while lines and lines[0].next is None:
                lines.popleft()
            if lines:
                return lines[0]
        return None


def results(
    executor: Executor, work: Mapping[int, tuple[Prepared, Sequence[range]]]
) -> Generator[tuple[int, range, Tally], None, None]:
    """Each task's job, replications and tally. Only a few tasks exist at any time."""
    lines = [_Line(index, prepared, spans) for index, (prepared, spans) in work.items()]
    order = _Order(lines)
    finished: queue.SimpleQueue[_Line] = queue.SimpleQueue()
    running = held = 0
    try:
        while True:
            slots, backlog = executor.slots, executor.backlog
            while running < backlog and held < backlog + _HELD_A_SLOT * slots:
                if (line := order.choose(idle=running < slots)) is None:
                    break
                line.start().add_done_callback(lambda _, it=line: finished.put(it))  # type: ignore[misc]
                running, held = running + 1, held + 1
            if not running:
                return
            executor.tend()
            try:
                line = finished.get(timeout=_TEND_SECONDS)
            except queue.Empty:
                continue
            running -= 1
            order.compiled(line)
            while line.started and line.started[0][1].done():
                span, future = line.started.popleft()
                held -= 1
                yield line.index, span, executor.result(future)
    finally:
        for line in lines:
            for _, future in line.started:
                future.cancel()
