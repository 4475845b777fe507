"""Kevork's time-shared computer in SimPy. Each model gives response times as jobs complete."""

import random
from collections import deque
from collections.abc import Iterator

import simpy

TERMINALS, THINK, SERVICE, QUANTUM, OVERHEAD = 35, 25.0, 0.8, 0.1, 0.015


def with_a_resource(n: int, seed: int) -> list[float]:
    """As SimPy's manual would have it: each job requests the processor for each slice."""
    rng, env = random.Random(seed), simpy.Environment()
    processor, enough = simpy.Resource(env), env.event()
    responses: list[float] = []

    def terminal() -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(rng.expovariate(1 / THINK))
            submitted, work = env.now, rng.expovariate(1 / SERVICE)
            while work > 0:
                with processor.request() as turn:
                    yield turn
                    yield env.timeout(min(work, QUANTUM) + OVERHEAD)
                work -= QUANTUM
            responses.append(env.now - submitted)
            if len(responses) == n:
                enough.succeed()

    for _ in range(TERMINALS):
        env.process(terminal())
    env.run(enough)
    return responses[:n]


def with_a_scheduler(n: int, seed: int) -> list[float]:
    """Tuned for speed: one process and a plain queue, so that a slice is a single event."""
    rng, env = random.Random(seed), simpy.Environment()
    queue: deque[tuple[float, float]] = deque()
    responses: list[float] = []
    arrival = env.event()

    def think() -> None:
        env.timeout(rng.expovariate(1 / THINK)).callbacks.append(submit)

    def submit(_: simpy.Event) -> None:
        queue.append((env.now, rng.expovariate(1 / SERVICE)))
        if not arrival.triggered:
            arrival.succeed()

    def scheduler() -> Iterator[simpy.Event]:
        nonlocal arrival
        while len(responses) < n:
            if not queue:
                arrival = env.event()
                yield arrival
            submitted, work = queue.popleft()
            yield env.timeout(min(work, QUANTUM) + OVERHEAD)
            if work > QUANTUM:
                queue.append((submitted, work - QUANTUM))
            else:
                responses.append(env.now - submitted)
                think()

    for _ in range(TERMINALS):
        think()
    env.run(env.process(scheduler()))
    return responses
