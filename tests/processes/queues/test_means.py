"""Simulated means against exact ones. Most use the twins, which are tied to the kernels."""

import numpy as np
import pytest

import vsim
from vsim.processes.queues import settling

RECURSIONS = [
    "mm1(0.87)",
    "mmc(0.83, 2, output=sojourn)",
    "mmc(0.6, 9)",
    "mm1(0.77, service_law=deterministic)",
    "mm1(0.77, service_law=erlang(5), output=sojourn)",
    "mm1(0.6, service_law=hyperexponential(2.5))",
    "mm1(0.6, service_law=lognormal(1.3))",
    "mm1(0.77, arrival_law=deterministic)",
    "mm1(0.77, arrival_law=erlang(3))",
    "mm1(0.6, arrival_law=hyperexponential(2.5))",
    "mm1(0.6, arrival_law=lognormal(1.3))",
    "mmc(0.6, 3, arrival_law=lognormal(0.6))",
    "mm1(40, queue=90, service_law=erlang)",
    "mm1(1.2, queue=4, service_law=deterministic)",
    "mm1(0.9, queue=3, service_law=lognormal(0.7), output=sojourn)",
    "tandem(2, (3, 2.5, 7), output=sojourn)",
    "tandem(1, (3, 1.8, 2), service_law=deterministic)",
    "tandem(4.5, (5, 5, 5), queue=15)",
    "tandem(3, (2, 4, 1.5), queue=(2, 0, 1), output=sojourn)",
    "tandem(1, (2, 2), queue=(none, 0))",
    "tandem(3, (2, 2.5), queue=(3, none))",
]
EVENTS = [
    "mmc(0.8, 3, output=jobs, every=0.3)",
    "mm1(0.4, arrival_law=deterministic, output=jobs)",
    "mm1(0.3, service_law=erlang, output=mean_jobs)",
    "mmc(1.3, 2, queue=0, service_law=deterministic, output=balked)",
    "mm1(0.8, queue=2, discipline=lifo, output=sojourn)",
    "mmc(1.1, 3, queue=2)",
    "mmc(1.1, 2, queue=2, arrival_law=hyperexponential(1.5))",
    "tandem(4.5, (5, 5), queue=15, output=mean_jobs, every=0.2)",
    "tandem(3, (1, 2, 1.2), servers=(3, 1, 2), queue=(3, 0, none), output=jobs)",
    "tandem(2, (1, 1.5), servers=(2, 1), queue=(1, 0), output=sojourn)",
]


def errors(x, expected):
    """Of each column's mean, in standard errors."""
    return np.abs(x.mean(axis=0) - expected) / (x.std(axis=0) / len(x) ** 0.5 + 1e-12)


@pytest.mark.parametrize("spec", RECURSIONS + EVENTS)
def test_a_steady_start_is_steady_from_the_first_observation(spec):
    process = vsim.process(spec)
    reps = 400 if spec in EVENTS else 2000 if process.burn_in else 10_000
    x = vsim.simulate(process, 12, reps, backend="numpy")
    assert (errors(np.c_[x[:, 0], x.mean(axis=1)], process.mean) < 4).all()


@pytest.mark.parametrize(
    ("spec", "reps"),
    [
        ("mm1(0.9)", 10_000),
        ("mmc(0.9, 3, output=sojourn)", 10_000),
        ("tandem(3, (2, 4, 1.5), queue=(2, 0, 1))", 10_000),
        ("tandem(2, (1, 1.5), servers=(2, 1), queue=(1, 0), output=jobs)", 800),
        ("mm1(2, queue=1, output=balked, every=2)", 800),
    ],
)
def test_an_empty_start_follows_the_transient_mean(spec, reps):
    x = vsim.simulate(spec, 12, reps, start="empty", backend="numpy")
    assert (errors(x, vsim.process(spec).transient_mean(12)) < 4).all()


def test_deterministic_servers_lose_their_common_rhythm_within_the_burn_in():
    process = vsim.process("mmc(1.5, 10, queue=0, service_law=deterministic, output=jobs, every=3)")
    x, settled = vsim.simulate(process, process.burn_in + 5, 2000, start="empty"), process.burn_in
    assert errors(x[:, 15:20], process.mean).max() > 8  # in the fourth round of services
    assert errors(x[:, settled:], process.mean).max() < 4


def test_the_first_job_has_the_whole_stationary_law():
    from scipy import stats

    delays = vsim.simulate("mmc(0.9, 2)", 5, 20_000, backend="numpy")
    for column in delays.T:  # the later ones need the right law for the second server
        assert stats.binomtest(int((column > 0).sum()), len(column), 1.62 / 1.9).pvalue > 1e-4
        assert stats.kstest(column[column > 0], stats.expon(scale=9).cdf).pvalue > 1e-4


def test_lifo_spreads_the_delays_as_theory_says():
    # In M/M/1 the second moment of the delay is 1 / (1 - rho) times that under FIFO.
    x = vsim.simulate("mm1(0.5, discipline=lifo)", 1500, 40, backend="numpy")
    assert errors((x**2).mean(axis=1), 2.0) < 4


def test_the_burn_in_rule_outlasts_exact_transients():
    rng = np.random.default_rng(2)
    for _ in range(25):
        count = int(rng.integers(1, 4))
        servers = rng.choice([1, 1, 2, 5], count)
        queue = tuple(rng.choice([0, 2, 8], count).tolist())
        loads = rng.uniform(0.3, 1.6, count)
        if count == 1 and loads[0] < 0.95:
            queue = None
        rates = tuple((1 / (loads * servers)).tolist())
        spec = (
            f"tandem(1, {rates}, {tuple(servers.tolist())}, queue={queue}, output=jobs, every=%r)"
        )
        line = vsim.process(spec % 1.0)._line
        process = vsim.process(spec % float(settling.settling_jobs(line) / settling.flow(line)))
        assert process.transient_mean(2)[1] == pytest.approx(process.mean, rel=1e-4), spec


@pytest.mark.parametrize(
    "spec",
    [
        "mm1(0.9)",
        "mmc(0.9, 30)",
        "mm1(50, queue=300)",
        "mm1(1.05, queue=100)",
        "mm1(1, queue=40)",
        "tandem(50, (5, 1), queue=(1, 30))",
        "tandem(3, (1, 1), queue=20)",
        "tandem(0.6, (1, 1), queue=(none, 0))",
    ],
)
def test_the_burn_in_rule_outlasts_exact_transient_delays(spec):
    process = vsim.process(spec)
    jobs = int(settling.settling_jobs(process._line))
    assert process.transient_mean(jobs)[-1] == pytest.approx(process.mean, rel=1e-4)


@pytest.mark.parametrize(
    "spec",
    [
        "mmc(0.6, 3, arrival_law=hyperexponential(1.5), service_law=lognormal(0.8))",
        "tandem(1, (1, 1), queue=3, service_law=erlang(3))",
    ],
)
def test_the_burn_in_suffices_where_no_mean_is_known(spec):
    x = vsim.simulate(spec, 128, 1500, backend="numpy")
    assert errors(x[:, :16].mean(axis=1) - x[:, -16:].mean(axis=1), 0) < 4
