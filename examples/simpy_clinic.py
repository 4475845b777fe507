"""Run a SimPy model of a clinic until two of its steady-state means are known to within 10%."""

import random
from collections.abc import Iterator

import simpy

import vsim


def clinic(doctors: int = 2, seed: int = 1) -> Iterator[dict[str, float]]:
    """Each patient's wait in minutes, and whether there was one. The clinic never closes."""
    rng, env = random.Random(seed), simpy.Environment()
    staff = simpy.Resource(env, doctors)
    waits: list[float] = []

    def patient() -> Iterator[simpy.Event]:
        arrived = env.now
        with staff.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(rng.expovariate(1 / 12))

    def door() -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(rng.expovariate(1 / 10))
            env.process(patient())

    env.process(door())
    while True:
        env.step()
        while waits:
            wait = waits.pop(0)
            yield {"wait": wait, "waited": wait > 0}


def main() -> vsim.Interval:
    result = vsim.sequential(clinic(), precision=0.1, budget=1_000_000)
    print(f"{result.observations:,} patients")
    for i, name in enumerate(result.names or ()):
        ends = f"{result.low[i]:.3g} to {result.high[i]:.3g}"
        print(f"{name}: {result.estimate[i]:.3g}, 95% interval {ends} ({result.status[i]})")
    return result


if __name__ == "__main__":
    main()
