import numpy as np
import pytest

import vsim
from vsim.errors import InputError
from vsim.reference.random import Variates


def times(replication, rho, servers, jobs):
    """Those of the built-in queue."""
    variates = Variates(0, 0, np.array([replication]))
    u, v = variates.steps(jobs, 2)[:, :, 0]
    return -servers * rho * np.log(u), -np.log(np.append(variates.start(1), v[:-1]))


@pytest.mark.parametrize("rule", ["adlakha_fishman(0.001, 150)", "fishman_moore(0.02)"])
@pytest.mark.parametrize("servers", [1, 3])
def test_it_agrees_with_the_built_in_rule_on_the_same_times(rule, servers):
    queue = f"mmc(rho=0.8, servers={servers}, output=sojourn)"
    for i, (start, first) in enumerate(zip(*vsim.starts(queue, rule, 30), strict=True)):
        service, gaps = times(i, 0.8, servers, start + 10)
        found = vsim.start_point(service, gaps, rho=0.8, servers=servers, rule=rule)
        assert (found.point, found.status) == (start, "ok")
        assert service[found.job] <= first + 1e-9


def test_algorithm_start_step_by_step():
    rng = np.random.default_rng(0)
    for _ in range(30):
        service, gaps, m = rng.exponential(0.7, 60), rng.exponential(size=60), rng.integers(3, 40)
        expected, before = (60, "too_short"), 0
        for n in range(1, 61):
            first = (n - 1) // m * m
            load = service[first:n].sum() / gaps[first:n].sum() * (n - first - 1) / (n - first)
            if abs(load - 0.7) <= 0.02 and load > before:
                expected = n, "ok"
                break
            before = load
        found = vsim.start_point(service, gaps, rho=0.7, delta=0.02, m=m)
        assert (found.point, found.status) == expected


def test_awkward_runs_have_a_status():
    assert vsim.start_point([], [], rho=0.5, servers=2).status == "too_short"
    assert vsim.start_point([1, np.nan], [1, 1], rho=0.5).status == "not_finite"
    assert vsim.start_point([1, 1, 1], [0, 2, 2], rho=0.5).point == 2
    service, gaps = times(0, 0.8, 2, 5000)
    assert "Check rho and servers" in vsim.start_point(service, gaps, rho=0.8, delta=0.1).message
    assert not vsim.start_point(service, gaps, rho=0.8, servers=2, delta=0.1).message


@pytest.mark.parametrize(
    ("service", "more", "words"),
    [
        ([1], {}, "a time for each job"),
        ([1, -2], {}, "service must not be negative"),
        ([[1, 2]], {}, "one run"),
        ([1, 2], {"rho": 1.5}, "rho must be"),
        ([1, 2], {"rule": "fishman_moore", "m": 5}, "give m in the spec"),
    ],
)
def test_bad_input_is_named(service, more, words):
    with pytest.raises(InputError, match=words):
        vsim.start_point(service, [1, 1], **{"rho": 0.5} | more)
