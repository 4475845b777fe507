"""A small file for each kind of fault that real output has shown, and its right result."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx

import vsim

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def run(cli):
    """The JSON of a command on a file of the folder."""

    def command(line):
        verb, name, *flags = line.split()
        return cli(verb, CASES / name, *flags, "--json").json

    return command


def ends(series):
    return series["estimate"], series["low"], series["high"]


def plain_mean(series):
    return np.mean([run["mean"] for run in series["runs"]])


def test_a_remark_is_not_the_header(run):
    found = run("analyse fields_then_set.dat")
    means = {series["name"]: plain_mean(series) for series in found["series"]}
    assert means == approx({"chi": -1.2472, "omega": 2.1060}, abs=5e-5)
    assert [column["column"] for column in found["passed_over"]] == ["time"]


def test_a_repeated_system_makes_combinations(run):
    flags = "--system servers --system rule --column cost --delta 1.5 --pstar 0.9 --best min"
    found = run(f"select two_factors.csv {flags}")
    means = sorted(system["estimate"] for system in found["systems"])
    assert (found["best"], len(means), found["paired"]) == ("servers=2, rule=spt", 6, False)
    assert means[:2] == approx([2.021, 4.073], abs=5e-4)


def test_select_names_the_flags_that_would_give_it_systems(cli):
    goal = ("--delta", 1, "--pstar", 0.9, "--best", "min")
    assert "--system servers --system rule" in cli("select", CASES / "two_factors.csv", *goal).err


def test_pooled_settings_are_pointed_out(run):
    found = run("analyse parallel_sweep.csv --by run")
    (herd,) = found["series"]
    assert [column["column"] for column in found["passed_over"]] == ["regrowth", "step"]
    (flag,) = re.findall(r"--system \w+", herd["message"])
    apart = run(f"analyse parallel_sweep.csv --by run {flag}")["series"]
    assert {s["system"]: plain_mean(s) for s in apart} == approx({"10": 95.5, "30": 72.5}, abs=0.05)


def test_identical_runs_count_once(run):
    (wait,) = run("analyse same_seed_runs.csv --by run")["series"]
    assert wait["status"] == "identical_runs"
    assert "1, 2, 3, 4, 5 are identical" in wait["message"]
    assert [r["left_out"] for r in wait["runs"]] == [None, *["identical_runs"] * 4]
    assert wait["estimate"] == approx(10.371, abs=5e-4)
    assert (wait["high"] - wait["low"]) / 2 == approx(0.24, abs=0.04)


@pytest.mark.parametrize(
    ("line", "mean"),
    [
        ("rare_waits_short_runs.csv --by run", 0.03),
        ("rare_waits_short_runs.csv --by none", 0.03),
        ("events_cut_as_warmup.csv --by seed", 3 / 192),
    ],
)
def test_rare_events_are_kept_and_are_too_few(run, line, mean):
    (series,) = run(f"analyse {line}")["series"]
    assert (series["status"], series["estimate"]) == ("too_short", approx(mean))


def test_an_unlabelled_summary_row_is_skipped(run):
    busy, served = run("analyse unlabelled_summary_row.dat")["series"]
    assert (busy["observations"], busy["independent"]) == (12, True)
    assert ends(busy) == approx((0.6192, 0.5807, 0.6577), abs=5e-5)
    assert ends(served) == approx((203.4, 196, 210.9), abs=0.05)


def test_a_samplers_saved_warm_up_is_left_out(run):
    (mu,) = run("analyse saved_warmup.csv --column mu")["series"]
    assert (mu["observations"], mu["estimate"]) == (150, approx(2.085, abs=5e-4))


def test_a_stuck_chain_is_named_and_adds_nothing(run):
    (beta,) = run("analyse one_stuck_chain.csv --by chain")["series"]
    others = pl.read_csv(CASES / "one_stuck_chain.csv").filter(pl.col("chain") != 3)
    assert beta["status"] == "stuck"
    assert "Run 3 never moves: all its 100 values" in beta["message"]
    assert beta["effective_size"] == approx(vsim.analyse(others)["beta"].effective_size)


@pytest.mark.parametrize("flags", ["", "--runs columns"])
def test_runs_in_columns(run, flags):
    (series,) = run(f"analyse steps_by_chains.npy {flags}")["series"]
    assert [r["observations"] for r in series["runs"]] == [150] * 4
    assert series["low"] < 5 < series["high"]


def test_runs_in_columns_are_not_ok_when_read_as_rows(run):
    assert run("analyse steps_by_chains.npy --runs rows")["series"][0]["status"] != "ok"


@pytest.mark.parametrize("name", ["preamble_same_width.csv", "rows_wrapped_by_spreadsheet.csv"])
def test_a_preamble_and_wrapped_rows(run, name):
    (score,) = run(f"analyse {name}")["series"]
    assert (score["name"], score["observations"]) == ("score", 30)
    assert ends(score) == approx((79.08, 77.04, 81.12), abs=5e-3)


@pytest.mark.parametrize("flags", ["", "--bad-lines skip"])
def test_a_log_gives_its_last_run_and_not_its_timings(run, flags):
    found = run(f"analyse md_log_timing_table.log {flags}")
    assert [s["name"] for s in found["series"]] == ["Temp", "E_pair", "TotEng", "Press"]
    assert plain_mean(found["series"][0]) == approx(1.394, abs=5e-4)


def test_a_log_of_no_named_format_lists_its_tables(cli, run):
    path = CASES / "md_log_timing_table.log"
    refusal = cli("analyse", path, "--format", "text", "--bad-lines", "skip").err
    last = re.findall(r"(--lines \S+) \('Step", refusal)[-1]
    temperature = run(f"analyse {path.name} --format text {last}")["series"][0]
    assert plain_mean(temperature) == approx(1.394, abs=5e-4)


def test_a_vector_in_a_cell(run):
    (delay,) = run("analyse vectors_in_cells.csv")["series"]
    assert (delay["observations"], plain_mean(delay)) == (120, approx(1.948, abs=5e-4))


def test_shared_seeds_are_paired(run):
    line = "select shared_seeds.csv --system scenario --by seed --delta 0.3 --pstar 0.95 --best min"
    found = run(line)
    b = found["systems"][1]
    assert (found["best"], found["guaranteed"], found["subset"]) == ("A", True, ["A"])
    assert [system["more"] for system in found["systems"]] == [0, 0, 0]
    paired = [b[f"paired_{end}"] for end in ("difference", "low", "high")]
    assert paired == approx([0.6203, 0.5605, 0.68], abs=5e-5)
    assert not run(f"{line} --no-paired")["guaranteed"]


def test_a_falling_tail_is_cut(run):
    (rps,) = run("analyse ramp_down.csv")["series"]
    assert (rps["status"], rps["tail"]) == ("tail_drifts", approx(40, abs=10))
    assert rps["low"] < 198.4 < rps["high"] < rps["low"] + 6
    assert "a longer run is not the remedy" in rps["message"]


def test_a_clock_that_goes_back_is_reported_with_its_line(run):
    (series,) = run("analyse restart_overlap.csv")["series"]
    assert series["observations"] == 200
    assert re.search("from 5000 to 3550 on line 102.* 30 steps appear twice", series["message"])


def test_a_late_sample_is_not_reported(run):
    found = run("analyse even_samples_one_late.csv")
    assert [(s["time"], s["warnings"]) for s in found["series"]] == [(None, [])] * 2
    assert not found["notes"]


def test_records_are_put_in_order_of_time(run):
    found = run("analyse records_out_of_order.csv")
    ordered = pl.read_csv(CASES / "records_out_of_order.csv").sort("arrival_date")
    expected = vsim.interval(ordered["waiting_time"], warmup="auto")
    (wait,) = found["series"]
    assert ends(wait) == approx((expected.estimate, expected.low, expected.high))
    assert wait["warmup_time"] == ordered["arrival_date"][expected.truncated]
    assert "sorted by 'arrival_date'" in found["notes"][0]
