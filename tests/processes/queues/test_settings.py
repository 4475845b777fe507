"""Specs of queues: what is refused, and what means the same."""

import numpy as np
import pytest

import vsim


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mm1(1)", "rho must be .* below 1 for a stable queue"),
        ("mmc(1.1, 2, queue=inf)", "rho must be .* for a stable queue"),
        ("mm1(-1, queue=3)", "rho must be"),
        ("mmc(0.5, 0)", "servers must be an integer"),
        ("mmc(0.5, 2.5)", "servers must be an integer"),
        ("tandem(1, (2, 1))", "arrival must .* stable queue: station 2"),
        ("tandem(2.1, (3, 1), servers=2)", "station 2 .* can pass on 2"),
        ("tandem(0.7, (1, 1), queue=(none, 0))", "station 1 .* 0.666667, as later stations block"),
        ("tandem(0.8, (1, 1), queue=(none, 0), service_law=erlang)", "station 1 .*simulated"),
        ("tandem(5, (2, 1), queue=(3, none))", "station 2"),
        ("tandem(1, ())", "the number of service rates"),
        ("tandem(0, (2,))", "arrival must be"),
        ("tandem(1, (2, fast))", "each service rate must be"),
        ("tandem(1, (2, 2), servers=(1, 1, 1))", "servers must be one value, or one for each"),
        ("tandem(1, (2, 2), queue=-1)", "queue must be an integer"),
        ("mm1(0.5, queue=true)", "queue must be an integer"),
        ("mm1(0.5, output=job)", "jobs"),
        ("mm1(0.5, output=jobs, every=0)", "every must be"),
        ("mm1(0.5, discipline=lilo)", "discipline"),
        ("mm1(0.5, service_law=erlnag)", "service_law.*erlang"),
        ("mm1(0.5, service_law=erlang(0))", "service_law: phases must be"),
        ("mm1(0.5, arrival_law=hyperexponential(0.5))", "arrival_law: cv must be"),
        ("mm1(0.5, arrival_law=3)", "arrival_law must be a law"),
        ("mm1(0.5, buffer=0)", "buffer must be"),
    ],
)
def test_bad_settings_are_refused_by_name(spec, message):
    with pytest.raises(vsim.InputError, match=message):
        vsim.process(spec)


@pytest.mark.parametrize(
    "spec",
    [
        "mm1(3, queue=5)",
        "tandem(0.66, (1, 1), queue=(none, 0))",
        "tandem(0.68, (1, 1), queue=(none, 0), service_law=erlang)",
        "tandem(5, (1, 2), queue=(3, none))",
        "tandem(0.99, (1, 1), queue=(none, 0), service_law=deterministic)",
    ],
)
def test_stable_lines_are_accepted(spec):
    assert np.isfinite(vsim.simulate(spec, 20, 2, start="empty", backend="numpy")).all()


def test_a_steady_start_out_of_reach_is_refused_and_an_empty_one_is_not():
    spec = "mm1(2, queue=60, discipline=lifo)"
    with pytest.raises(vsim.InputError, match='start must be "empty"'):
        vsim.simulate(spec, 10)
    assert vsim.simulate(spec, 10, start="empty", backend="numpy").shape == (1, 10)


def test_spellings_of_one_queue_have_one_spec():
    specs = ["mm1(0.5, discipline=LIFO, service_law=erlang(3))"]
    specs.append('mm1(service_law="erlang(phases=3.0)", discipline="lifo", rho=0.5)')
    first, second = (vsim.process(spec).spec for spec in specs)
    assert first == second == vsim.process(first).spec


def test_one_queue_by_three_names_has_one_path():
    specs = ["mm1(0.5)", "mmc(0.5, 1)", "tandem(1, 2)", "mm1(0.5, service_law=erlang(1))"]
    first, *others = (vsim.simulate(spec, 30, 3, backend="numpy") for spec in specs)
    assert all(np.array_equal(first, other) for other in others)


def test_outputs_of_one_queue_describe_one_path():
    def observed(output, n):
        spec = f"mm1(0.4, output={output})"
        return vsim.simulate(spec, n, 1, start="empty", backend="numpy")[0]

    # Whenever the queue is empty, the area so far is the sum of some number of sojourns.
    areas = np.cumsum(observed("mean_jobs", 199))[observed("jobs", 200)[1:] == 0]
    totals = np.append(0, np.cumsum(observed("sojourn", 400)))
    assert len(set(areas)) > 20
    assert np.abs(areas[:, None] - totals).min(axis=1).max() < 1e-9
