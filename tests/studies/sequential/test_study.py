"""The sequential procedure, vmapped. The studies here share one compilation where they can."""

import numpy as np
import pytest

import vsim

SHARED = {"levels": 0.9, "precision": "double", "chunk": 8}


def test_coverage_and_cost_on_a_queue():
    rho, reps = 0.5, 400
    (row,) = vsim.sequential_study(f"mm1(rho={rho})", 0.1, reps=reps, **SHARED).to_dicts()
    factor = (1 + rho) / (1 - rho) + 2 * rho * (3 - rho) / ((2 - rho) * (1 - rho) ** 2)
    ideal = factor * (2 - rho) / rho * (1.644854 / 0.1) ** 2
    assert row["ideal_observations"] == pytest.approx(ideal, rel=1e-4)
    assert abs(row["coverage"] - 0.91) < 0.01 + 3 * np.sqrt(0.09 / reps)
    assert 1 < row["cost_ratio"] < 1.5 + 3 * row["mean_observations_se"] / ideal
    assert row["failed"] == row["budget_spent"] == 0


def test_a_lull_does_not_stop_a_run_to_a_loose_precision():
    reps = 400
    table = vsim.sequential_study("mm1(rho=0.8)", 0.3, reps=reps, **SHARED)
    assert table["coverage"].item() > 0.87 - 3 * np.sqrt(0.11 / reps)


@pytest.mark.parametrize(
    ("process", "target", "settings", "ending"),
    [
        ("mm1(rho=0.7)", 0.1, {}, None),
        ("mm1(rho=0.7)", 0.01, {"budget": 1000, "relative": False}, "budget_spent"),
        ("ar1(phi=0.3)", 0.01, {"budget": 10**5, "warmup": None}, "near_zero"),
    ],
)
def test_the_kernel_is_vsim_sequential(process, target, settings, ending):
    ours, theirs = (
        vsim.sequential_study(process, target, reps=7, backend=b, **SHARED, **settings).to_dicts()[
            0
        ]
        for b in ("jax", "numpy")
    )
    for name, value in theirs.items():
        assert ours[name] == (pytest.approx(value, rel=1e-9) if type(value) is float else value)
    assert ending is None or ours[ending] >= 6


def test_command(cli):
    flags = ["--process", "mm1(rho=0.5)", "--target", 0.2, "--target", 0.3, "--level", 0.9]
    flags += ["--reps", 16, "--precision", "double", "--chunk", 8]
    cells = cli("sequential-study", *flags).code, cli("sequential-study", *flags, "--json").json
    assert cells[0] == 0 and [cell["target"] for cell in cells[1]["cells"]] == [0.2, 0.3]
    assert "budget spent" in cli("sequential-study", *flags, "--budget", 600).out
    refused = cli("sequential-study", "--target", 0)
    assert refused.code == 2 and "target must be" in refused.err
