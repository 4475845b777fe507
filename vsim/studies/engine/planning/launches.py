"""Count the kernel launches of a compiled program, from XLA's text of it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

ASSUMED_TRIPS = 32
"""For a loop of unknown length whose kernel does not say what to expect."""
CHUNKS = "chunks"
"""The name of the loop over a task's chunks, of which one is counted."""

_FREE = {
    *("parameter", "constant", "tuple", "get-tuple-element", "bitcast"),
    *("after-all", "add-dependency", "opt-barrier", "copy-done", "async-done", "async-update"),
}
_COMPUTATION = re.compile(r"(ENTRY )?%(\S+) \(.*\{$")
_OPERATION = re.compile(r" = .*? ([a-z][a-z0-9-]*)\(")
_KNOWN = re.compile(r'known_trip_count":\{(?:"n":"(\d+)")?')  # a count of 0 is left out
_SOURCE = re.compile(r'op_name="([^"]*)"')
_EXPECTED = re.compile(r"trips=([\w.+-]+):([\d.e+-]+)")
_BRANCHES = re.compile(r"(?:true_computation|false_computation)=%[^\s,]+|branch_computations=[^}]*")


@dataclass(frozen=True)
class OpenLoop:
    """A loop whose length is not known when it is compiled, so that each trip waits on the host."""

    trips: int
    """Those counted, each time that the loop is entered."""
    basis: str
    """Whether that is `stated` by the kernel, or `assumed` for want of a statement."""
    entered: int
    launches: int
    """In one trip, with those of the loops inside it."""


@dataclass
class Count:
    launches: int = 0
    host_waits: int = 0
    """Reads of a flag by the host: the tests of open loops, and the choices of branches."""
    open_loops: list[OpenLoop] = field(default_factory=list)

    def add(self, other: "Count", times: int = 1) -> None:
        self.launches += times * other.launches
        self.host_waits += times * other.host_waits
        self.open_loops += [
            OpenLoop(loop.trips, loop.basis, times * loop.entered, loop.launches)
            for loop in other.open_loops
            if times
        ]


class Program:
    """Each operation that runs is one launch, and of several branches the longest is taken."""

    def __init__(self, text: str) -> None:
        self._operations: dict[str, list[tuple[str, str]]] = {}
        operations: list[tuple[str, str]] = []
        for line in text.splitlines():
            if head := _COMPUTATION.match(line):
                operations = self._operations[head[2]] = []
                if head[1]:
                    self._entry = head[2]
            elif line.startswith("  ") and (found := _OPERATION.search(line)):
                nests = found[1] in ("while", "conditional", "call")
                operations.append((found[1], line if nests else ""))

    def count(self, figures: Mapping[str, float] | None = None) -> Count:
        """`figures` are the numbers that loops may name: see `vsim_kernels.shapes.expected`."""
        return self._count(self._entry, figures or {})

    def _count(self, computation: str, figures: Mapping[str, float]) -> Count:
        total = Count()
        for operation, line in self._operations[computation]:
            if operation == "while":
                total.add(self._loop(line, figures))
            elif operation == "conditional":
                names = re.findall(r"%([^\s,]+)", " ".join(_BRANCHES.findall(line)))
                branches = (self._count(name, figures) for name in names)
                total.add(max(branches, key=lambda branch: branch.launches))
                total.host_waits += 1
            elif operation == "call" and "xla_cpu_small_call" not in line:
                total.add(self._count(_named("to_apply", line), figures))
            elif operation not in _FREE:
                total.launches += 1
        return total

    def _loop(self, line: str, figures: Mapping[str, float]) -> Count:
        body, total = self._count(_named("body", line), figures), Count()
        if known := _KNOWN.search(line):  # its test is never run
            total.add(body, int(known[1] or 0))
            return total
        test = self._count(_named("condition", line), figures)
        test.host_waits += 1
        body.add(test)
        name, per = _statement(line)
        if name == CHUNKS:
            return body
        stated = _number(name, figures)
        trips = ASSUMED_TRIPS if stated is None else math.ceil(stated / per)
        basis = "assumed" if stated is None else "stated"
        total.open_loops.append(OpenLoop(trips, basis, 1, body.launches))
        total.add(test)
        total.add(body, trips)
        return total


def _named(role: str, line: str) -> str:
    return line.split(f" {role}=%", 1)[1].split(",", 1)[0].strip()


def _statement(line: str) -> tuple[str, float]:
    """What was last said of a loop, since the loop that it lies in began."""
    source = _SOURCE.search(line)
    said = _EXPECTED.findall(re.split(r"while/(?:body|cond)", source[1])[-1]) if source else []
    return (said[-1][0], float(said[-1][1])) if said else ("", 1)


def _number(name: str, figures: Mapping[str, float]) -> float | None:
    try:
        return figures[name] if name in figures else float(name)
    except ValueError:
        return None
