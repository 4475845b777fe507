"""Exact answers, against published figures and against each other's independent derivations."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

import vsim
from vsim.theory.queues import chain, stations
from vsim.theory.queues.laws import Law
from vsim.theory.queues.line import Line, Station

SALEH = "tandem(4.5, {}, queue=15, output=jobs)"


def mean(spec):
    return vsim.process(spec).mean


@pytest.mark.parametrize(
    ("spec", "expected", "within"),
    [
        ("mm1(0.9)", 8.1, 1e-12),
        ("mm1(0.95)", 18.05, 1e-12),
        ("tandem(1e9, (2e9, 2e9))", 1e-9, 1e-21),
        ("mmc(0.9, 1, output=sojourn)", 9, 1e-12),
        ("mmc(0.9, 2, output=sojourn)", 9.4737, 5e-5),
        ("mmc(0.9, 4, output=sojourn)", 10.6898, 5e-5),
        (SALEH.format((5, 5)), 11.645793, 5e-7),
        (SALEH.format((5, 5, 5)), 17.955058, 5e-7),
        ("tandem(4.5, (5, 5), output=mean_jobs)", 18, 1e-12),
        ("mm1(0.9, queue=14, output=jobs)", 5.361, 5e-4),  # Saleh, appendix I
        ("mm1(0.9, queue=14, output=balked, every=2)", 0.050, 1e-3),
        ("tandem(0.5, (2, 2), output=sojourn)", 1.33, 5e-3),  # Dickinson, table 4.1
        ("tandem(0.8, (3, 3, 3), output=sojourn)", 1.36, 5e-3),
        ("mm1(0.8, service_law=deterministic)", 1.6, 1e-12),
        ("mm1(0.8, service_law=erlang(4))", 2.0, 1e-12),
        ("mm1(0.8, service_law=hyperexponential(cv=2))", 8.0, 1e-12),
        ("mm1(0.8, service_law=lognormal(cv=3), output=jobs, discipline=lifo)", 16.8, 1e-12),
        ("mm1(0.5, arrival_law=deterministic)", 0.5 * 0.2031879 / 0.7968121, 1e-7),
        ("mm1(0.5, arrival_law=erlang(2))", (5**0.5 - 1) / 4, 1e-12),
        ("mmc(1, 2, queue=0, output=balked, service_law=lognormal)", 0.4, 1e-12),
        ("mmc(0.9, 3, service_law=deterministic, arrival_law=deterministic)", 0, 0),
        ("tandem(1, (2, 2, 2), queue=1000, output=sojourn)", 3, 1e-12),
    ],
)
def test_known_means(spec, expected, within):
    assert mean(spec) == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    "spec",
    [
        "mm1(0.8, arrival_law=erlang, service_law=lognormal)",
        "mmc(0.8, 3, service_law=deterministic)",
        "tandem(1, (2, 2), service_law=erlang)",
        "tandem(1, (1, 1, 1, 1, 1, 1), queue=20)",
    ],
)
def test_no_mean_is_claimed_without_a_formula_or_a_small_chain(spec):
    assert mean(spec) is None


def test_chains_agree_with_the_formulas_on_random_stations():
    rng = np.random.default_rng(1)
    for _ in range(30):
        servers = int(rng.choice([1, 1, 2, 7]))
        queue = rng.choice([None, 0, int(rng.integers(1, 40))] if servers == 1 else [None, 0])
        station = Station(servers * rng.uniform(0.05, 0.95 if queue is None else 3), servers, queue)
        formula = stations.averages(1.0, Law(), station)
        solved = chain.solved(Line(1.0, (station,))).averages()
        assert solved == pytest.approx(formula, rel=1e-8, abs=1e-11)


def test_nearly_poisson_arrivals_give_nearly_the_poisson_means():
    for spec in (
        "mmc(0.8, 3, arrival_law=%s)",
        "mmc(1.2, 4, queue=5, output=balked, arrival_law=%s)",
    ):
        assert mean(spec % "hyperexponential(1.000000001)") == pytest.approx(
            mean(spec % "exponential")
        )


def test_a_long_queue_gives_the_gi_m_1_mean():
    spec = "mm1(0.7, arrival_law=lognormal(1.2), queue=%s)"
    assert mean(spec % 200) == pytest.approx(mean(spec % "none"), rel=1e-9)


def test_a_chain_has_the_product_form_where_it_should():
    line = Line(1.0, (Station(0.3), Station(0.5, 2), Station(0.2)))
    solved = chain.solved(line)
    assert solved.size > 2000  # so that it is solved by iteration
    assert solved.averages().waiting == pytest.approx(0.09 / 0.7 + 1 / 30 + 0.05, rel=1e-8)


def test_saturated_lines_have_hunts_throughputs():
    machine = Station(1.0, 1, 0)
    assert chain.saturated_throughput((machine,) * 2) == pytest.approx(2 / 3)
    assert chain.saturated_throughput((machine,) * 3) == pytest.approx(22 / 39)
    assert chain.saturated_throughput((machine, Station(1.0, 1, 4))) == pytest.approx(6 / 7)


@pytest.mark.parametrize(
    ("law", "density"),
    [
        (Law("erlang", 1 / 3), stats.gamma(3, scale=1 / 3).pdf),
        (Law("lognormal", 3.0), stats.lognorm(math.log(4) ** 0.5, scale=0.5).pdf),
        (Law("hyperexponential", 5 / 3), lambda x: np.exp(-x / 2) / 8 + 9 / 8 * np.exp(-1.5 * x)),
    ],
)
def test_counts_of_events_during_a_time_match_integration(law, density):
    for count, chance in enumerate(law.more_events(0.7, np.arange(3))):
        direct = integrate.quad(
            lambda x, k=count: density(x) * special.pdtrc(k, 0.7 * x), 0, np.inf
        )
        assert chance == pytest.approx(direct[0], rel=1e-7)


@pytest.mark.parametrize("rho", [0.01, 0.2, 0.5, 0.8, 0.98])
def test_delay_autocorrelations_have_the_known_sum(rho):
    covariances = vsim.process(f"mm1({rho})").autocovariance(300_000)
    known = (1 + rho) / (1 - rho) + 2 * rho * (3 - rho) / ((2 - rho) * (1 - rho) ** 2)
    assert 2 * covariances.sum() / covariances[0] - 1 == pytest.approx(known, rel=1e-9)
    assert (np.diff(covariances) <= 0).all()
    assert vsim.process(f"mm1({rho})").autocovariance(3) == pytest.approx(covariances[:3])


@pytest.mark.parametrize(("rho", "published"), [(0.2, 0.4074), (0.5, 0.7778), (0.8, 0.963)])
def test_first_delay_autocorrelations_are_kevorks(rho, published):
    variance, first = vsim.process(f"mm1({rho})").autocovariance(2)
    assert first / variance == pytest.approx(published, abs=5e-5)


def test_sojourn_autocovariances_match_the_chain_of_jobs_found():
    # A job that finds k others stays for k + 1 exponential services.
    rho, size = 0.6, 120
    counts, served = np.arange(size), 1 / (1 + rho)
    faced = np.tril(served ** (counts[:, None] - counts + 1.0), 1) * (1 - served)
    faced[:, 0] = served ** (counts + 1)
    # Weighting by the first sojourn turns its gamma law into that of one more service.
    weighted = np.append(0, ((1 - rho) * rho**counts * (counts + 1) * rho)[:-1])
    expected, mean_sojourn = [], rho / (1 - rho)
    for _ in range(40):
        weighted = weighted @ faced
        expected.append(weighted @ ((counts + 1) * rho) - mean_sojourn**2)
    found = vsim.process(f"mm1({rho}, output=sojourn)").autocovariance(41)
    assert found[0] == pytest.approx(mean_sojourn**2)
    assert found[1:] == pytest.approx(expected, rel=1e-8)


def test_time_scale_only_scales_the_autocovariances():
    unit = vsim.process("mm1(0.8)").autocovariance(5)
    assert vsim.process("tandem(4, 5)").autocovariance(5) == pytest.approx(unit / 16)


def test_timed_outputs_match_the_matrix_exponential():
    spec, every, jobs = "mmc(0.9, 2, queue=3, every=0.7, output=%s)", 0.7, np.arange(6)
    generator = np.diag(np.ones(5), 1) + np.diag(np.minimum(jobs[1:], 2) / 1.8, -1)
    generator -= np.diag(generator.sum(axis=1))
    times = np.linspace(0, 6 * every, 6 * 64 + 1)
    laws = linalg.expm(generator * times[:, None, None])

    def spans(values):
        return [integrate.simpson(values[i : i + 65], dx=1 / 64) for i in range(0, 384, 64)]

    def transient(output):
        return vsim.process(spec % output).transient_mean(6)

    assert transient("jobs") == pytest.approx((laws[:, 0] @ jobs)[:-1:64], abs=1e-10)
    assert transient("mean_jobs") == pytest.approx(spans(laws[:, 0] @ jobs), abs=1e-7)
    assert transient("balked") == pytest.approx(spans(laws[:, 0, -1] * every), abs=1e-7)

    steady = linalg.expm(generator * 500)[0]
    centred = jobs - steady @ jobs
    products = laws @ centred @ (steady * centred)
    assert vsim.process(spec % "jobs").autocovariance(6) == pytest.approx(products[:-1:64])
    ramp = np.linspace(0, 1, 65)
    rising = [integrate.simpson(products[i : i + 65] * ramp, dx=1 / 64) for i in range(0, 384, 64)]
    falling = np.subtract(spans(products), rising)
    averaged = [2 * falling[0], *(falling[1:] + rising[:-1])]
    assert vsim.process(spec % "mean_jobs").autocovariance(6) == pytest.approx(averaged, rel=1e-6)


def test_first_delays_from_empty():
    # The second job waits with probability rho / (1 + rho), and then for a whole service.
    assert vsim.process("mm1(0.8)").transient_mean(2) == pytest.approx([0, 0.64 / 1.8])
    assert vsim.process("mmc(0.8, 3)").transient_mean(3) == pytest.approx([0, 0, 0])
    assert vsim.process("tandem(1, (2, 4), output=sojourn)").transient_mean(1) == pytest.approx(
        0.75
    )


@pytest.mark.parametrize(
    "spec",
    [
        "mm1(0.8)",
        "mmc(0.7, 4, output=sojourn)",
        "tandem(4.5, (5, 5), queue=15)",
        "tandem(4.5, (5, 5), queue=15, output=mean_jobs, every=0.25)",
        "tandem(1, (2, 1), servers=(1, 3), queue=(none, 0), output=jobs)",
    ],
)
def test_transient_means_rise_to_the_steady_one(spec):
    means = vsim.process(spec).transient_mean(100_000)
    assert means[-1] == pytest.approx(mean(spec), rel=1e-8)
    assert (np.diff(means) > -1e-9).all()
