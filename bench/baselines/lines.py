"""A SimPy model of machines in series with finite queues, balking and blocking after service."""

import random
from collections.abc import Iterator

import simpy

ARRIVAL, SERVICE, PLACES, MACHINES = 4.5, 5.0, 15, 2


def with_simpy(output: str, n: int, every: float, seed: int) -> list[float]:
    """`n` sojourns, or counts of jobs, from an empty start.

    A machine is one process that takes from its store and puts in the next, which is SimPy's
    quickest way to a line: a job needs no process of its own.
    """
    env, rng, values = simpy.Environment(), random.Random(seed), []
    queues = [simpy.Store(env, PLACES) for _ in range(MACHINES)]
    finished, present = env.event(), 0

    def record(value: float) -> None:
        values.append(value)
        if len(values) == n:
            finished.succeed()

    def source() -> Iterator[simpy.Event]:
        nonlocal present
        while True:
            yield env.timeout(rng.expovariate(ARRIVAL))
            if len(queues[0].items) < PLACES:
                present += 1
                queues[0].put(env.now)

    def machine(index: int) -> Iterator[simpy.Event]:
        nonlocal present
        while True:
            arrived = yield queues[index].get()
            yield env.timeout(rng.expovariate(SERVICE))
            if index + 1 < MACHINES:
                yield queues[index + 1].put(arrived)
            else:
                present -= 1
                if output == "sojourn":
                    record(env.now - arrived)

    def observer() -> Iterator[simpy.Event]:
        while True:
            record(present)
            yield env.timeout(every)

    for process in (source(), *map(machine, range(MACHINES))):
        env.process(process)
    if output == "jobs":
        env.process(observer())
    env.run(finished)
    return values
