"""`vsim select` on files, and the comparisons behind it."""

import math

import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.analysis.comparison import compare

GOAL = ("--delta", 0.1, "--pstar", 0.95, "--best", "max")


def write(folder, **systems):
    for name, values in systems.items():
        np.savetxt(folder / f"{name}.csv", values, header="profit", comments="")
    return [folder / f"{name}.csv" for name in systems]


def normal(mean, n):
    return np.random.default_rng([n, int(100 * mean)]).normal(mean, 1, n)


def test_files_a_system_column_and_columns_say_the_same(cli, tmp_path):
    data = {"a": normal(0, 3000), "b": normal(1, 3000), "c": normal(0.5, 3000)}
    long, wide = tmp_path / "long.csv", tmp_path / "wide.csv"
    rows = (f"{name},{x:.17g}\n" for name, values in data.items() for x in values)
    long.write_text("design,profit\n" + "".join(rows))
    np.savetxt(wide, np.transpose([*data.values()]), delimiter=",", header="a,b,c", comments="")
    found = [
        cli("select", *given, *GOAL, "--json").json
        for given in (write(tmp_path, **data), (long, "--system", "design"), (wide,))
    ]
    assert [(f["best_index"], f["guaranteed"], f["status"]) for f in found] == [(1, True, "ok")] * 3
    assert found[1]["subset"] == ["b"]
    assert found[1]["systems"] == found[2]["systems"]
    for row, true in zip(found[0]["systems"], (-1, 0.5, -0.5), strict=True):
        assert row["low"] <= true <= row["high"]
        assert row["more"] == 0


def test_close_systems_get_no_guarantee_and_are_told_how_much_more(cli, tmp_path):
    files = write(tmp_path, a=normal(1, 400), b=normal(1, 400)[::-1] + 0.001, c=normal(0, 400))
    found = cli("select", *files, *GOAL, "--json").json
    assert (found["guaranteed"], found["status"], len(found["subset"])) == (False, "too_short", 2)
    needed = 2 * (stats.norm.isf(0.025) / 0.1) ** 2
    more = [row["more"] for row in found["systems"]]
    assert all(needed / 2 < 400 + count < 3 * needed for count in more[:2])
    assert more[2] == 0
    report = tmp_path / "report.html"
    assert "no guarantee" in cli("select", *files, *GOAL, "--report", report).out
    assert "More observations needed" in report.read_text()


@pytest.mark.parametrize(
    ("other", "status"),
    [
        (normal(0, 2000), "tie"),
        (np.full(2000, 3.0), "constant"),
        (np.linspace(-9, -1, 2000) + normal(0, 2000), "not_stationary"),  # behind, but rising
        (np.array([5.0, 6.0]), "too_short"),
        (np.append(normal(0, 99), np.inf), "not_finite"),
    ],
)
def test_doubtful_data_gives_a_status_and_no_guarantee(other, status):
    found = compare([normal(0, 2000), other], delta=0.01, pstar=0.95, best="max")
    assert (found.status, found.guaranteed) == (status, False)
    assert 1 in found.subset


def test_a_system_that_is_running_away_is_ruled_out():
    sinking = np.linspace(-5, -50, 2000) + normal(1, 2000)
    found = compare([sinking, normal(0, 2000)], delta=0.1, pstar=0.95, best="max")
    assert (found.subset, found.guaranteed) == ((1,), True)


def test_min_mirrors_max():
    x = [np.random.default_rng(i).exponential(1 + i / 20, 500) for i in range(3)]
    high, low = (
        compare([sign * run for run in x], delta=0.1, pstar=0.9, best=best, warmup=None)
        for sign, best in ((1, "max"), (-1, "min"))
    )
    assert (high.best, high.subset) == (low.best, low.subset)
    assert high.low == pytest.approx(-low.high)
    assert high.more == pytest.approx(low.more)


def test_the_intervals_hold_together_and_a_guarantee_is_seldom_wrong():
    reps, means = 200, np.array([0.0, 0.0, 0.31])
    paths = vsim.simulate("ar1(phi=0.7)", 600, 3 * reps, backend="numpy").reshape(reps, 3, -1)
    true, held, wrong = np.array([-0.31, -0.31, 0.31]), 0, 0
    for x in paths:
        found = compare(x + means[:, None], delta=0.3, pstar=0.9, best="max", warmup=None)
        held += ((found.low <= true) & (true <= found.high)).all()
        wrong += found.guaranteed and found.best != 2
    assert 0.9 - 3.5 * math.sqrt(0.09 / reps) < held / reps < 0.99
    assert wrong / reps < 0.1


def test_a_short_skewed_run_seldom_loses_to_a_quiet_worse_one_with_a_guarantee():
    queues = vsim.simulate("mm1(rho=0.8)", 2000, 150, start="empty", backend="numpy")
    quiet = 2.7 + normal(0, 2000) / 10  # the queue's mean is 3.2
    found = [compare([x, quiet], delta=0.49, pstar=0.9, best="max") for x in queues]
    assert np.mean([f.guaranteed and f.best == 1 for f in found]) < 0.1
    assert all(f.guaranteed or f.more.any() for f in found)


def test_refusals(cli, tmp_path):
    a, b = write(tmp_path, a=normal(0, 50), b=normal(1, 50))
    for name in "cd":
        (tmp_path / f"{name}.csv").write_text("wait,cost\n1.5,2.5\n0.5,7.5\n2.5,3.5\n")
    cases = {
        "at least two systems": (a, *GOAL),
        "delta must be": (a, b, *GOAL, "--delta", 0),
        "pstar must be": (a, b, *GOAL, "--pstar", 0.5),
        "--column: wait, cost": (tmp_path / "c.csv", tmp_path / "d.csv", *GOAL),
    }
    for words, arguments in cases.items():
        outcome = cli("select", *arguments)
        assert outcome.code == 2
        assert words in outcome.err
