"""`vsim.analyse`: the command's answers, from Python."""

import contextlib
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import vsim

CASES = Path(__file__).parent / "cases"
RNG = np.random.default_rng(0)
RUNS = 5 + RNG.normal(size=(3, 300)) + 20 * 0.9 ** np.arange(300)
FRAME = pl.DataFrame(
    {"run": np.repeat([1, 2, 3], 300), "time": np.tile(np.arange(300) / 4, 3), "wait": RUNS.ravel()}
)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("parallel_sweep.csv", {"system": "regrowth", "level": 0.9, "precision": 0.01}),
        ("one_stuck_chain.csv", {"quantile": 0.5, "warmup": "none"}),
        ("steps_by_chains.npy", {"runs": "columns"}),
        ("md_log_timing_table.log", {"column": "Temp", "format": "lammps"}),
    ],
)
def test_it_says_what_the_command_says(cli, name, options):
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    result = vsim.analyse(CASES / name, **options)
    assert f"{result}\n" == cli("analyse", CASES / name, *flags).out
    printed = cli("analyse", CASES / name, *flags, "--json").json
    assert json.loads(json.dumps(result.to_dict()), parse_constant=lambda _: None) == printed
    expected = [(s["name"], s["estimate"], s["status"]) for s in printed["series"]]
    assert result.to_frame().select("name", "estimate", "status").rows() == expected


def test_frames_records_and_runs_give_the_interval_of_the_runs():
    pandas = pytest.importorskip("pandas")
    columns = FRAME.to_dict(as_series=False)
    sources = [FRAME, FRAME.lazy(), columns, FRAME.to_dicts(), RUNS, list(RUNS)]
    sources += [dict(enumerate(RUNS)), pandas.DataFrame(columns).set_index(["run", "time"])]
    expected = vsim.interval(RUNS, warmup="auto", pool=True)
    assert {vsim.analyse(source)[0].low for source in sources} == {expected.low}


def test_the_warm_up_is_given_in_model_time():
    result = vsim.analyse(FRAME, warmup="fixed(50)")
    assert (result["wait"].warmup_time, result["wait"].truncated) == (12.5, 150)
    assert "the warm-up ends at time = 12.5." in str(result)
    dated = FRAME.with_columns(time=pl.from_epoch((1.7e9 + 240 * pl.col("time")).cast(int)))
    assert "ends 3000 seconds after the start" in str(vsim.analyse(dated, warmup="fixed(50)"))
    assert vsim.analyse(RUNS)[0].warmup_time is None


def test_the_warm_up_of_a_state_is_a_share_of_its_time():
    """Four changes make four spans of 10 each, and the first two are cut."""
    state = {"clock": [100, 101, 125, 130, 140], "jobs": [9, 7, 1, 3, 0]}
    found = vsim.analyse(state, time="clock", warmup="fixed(2)", estimator="classical")["jobs"]
    assert (found.warmup_time, found.estimate) == (120, pytest.approx((35 + 5 + 30) / 20))


def test_bounds_hold_the_interval_and_the_data(cli):
    path = CASES / "rare_waits_short_runs.csv"
    (wait,) = cli("analyse", path, "--bounds", "0:", "--json").json["series"]
    assert wait["low"] == vsim.analyse(path, bounds=(0, None))[0].low == 0
    assert "outside its bounds" in cli("analyse", path, "--bounds", "0,0.001").err
    assert "--bounds must be" in cli("analyse", path, "--bounds", "1:0").err


def test_it_shows_itself_briefly_and_text_stays_text():
    result = vsim.analyse({f"<b>\x1b{n}": RNG.normal(size=30) for n in range(20)})
    assert len(repr(result).splitlines()) <= 15
    assert "\x1b" not in repr(result) + str(result)
    assert "&lt;b&gt;" in result._repr_html_()
    with pytest.raises(vsim.InputError, match="output"):
        result["wait"]


def test_a_plot_shades_the_cut_and_a_report_spares_its_input(save):
    path = save(FRAME.write_csv())
    result = vsim.analyse(path, warmup="fixed(50)")
    (cut,) = result.plot("wait", ax=Figure().subplots()).patches
    assert (cut.get_width(), cut.get_label()) == (50, "warm-up, until 12.5 at the latest")
    with pytest.raises(vsim.InputError, match="Did you mean 'welch'"):
        result.plot(kind="welsh")
    with pytest.raises(vsim.InputError, match="it is an input"):
        result.report(path)


@pytest.mark.parametrize(
    ("source", "options"),
    [({1.5, 2.5}, {}), (b"1,2", {}), (None, {}), (FRAME, {"by": True}), (FRAME, {"lines": 3})],
)
def test_what_is_not_data_or_an_option_is_refused(source, options):
    with pytest.raises(vsim.InputError):
        vsim.analyse(source, **options)


def test_a_registered_method_serves_in_analyse_select_and_compare(cli, save):
    @vsim.register("warmup", backend="numpy")
    def tenth(x):
        return len(x) // 10

    assert vsim.analyse(RUNS[0], warmup="tenth")[0].estimate == pytest.approx(RUNS[0, 30:].mean())
    goal = {"delta": 1, "pstar": 0.9, "best": "min", "warmup": "tenth"}
    gap = vsim.compare(RUNS[:2], **goal, paired=True).difference[0]
    assert gap == pytest.approx(np.mean(RUNS[0, 30:] - RUNS[1, 30:]))
    flags = [word for key, value in goal.items() for word in (f"--{key}", value)]
    found = cli("select", save(FRAME.write_csv()), "--system", "run", *flags, "--json").json
    assert [(s["truncated"], s["warmup_time"]) for s in found["systems"]] == [(30, 7.5)] * 3


def random_table(rng):
    """A few columns of the kinds that output has, under names that may belie them."""
    n = int(rng.choice([1, 2, 5, 12, 30, 60]))
    steps, size = np.arange(n), int(rng.integers(1, 12))
    kinds = [steps, steps // size, steps % size, steps[::-1], np.zeros(n), rng.permutation(n)]
    kinds += [rng.normal(size=n), rng.exponential(size=n).cumsum(), rng.choice([-1, 1], n).cumsum()]
    kinds += [np.where(rng.random(n) < 0.3, np.nan, x) for x in (steps, steps // size, kinds[6])]
    kinds += [rng.choice(["a", "b"], n), np.where(steps == size, np.inf, steps)]
    names = rng.permutation(["run", "seed", "time", "step", "id", "scenario", "queue", "x"])
    columns = {str(name): kinds[rng.integers(len(kinds))] for name in names[: rng.integers(1, 5)]}
    flags = {key: str(rng.choice([*columns, "none"])) for key in ("by", "time", "system")}
    flags["runs"] = str(rng.choice(["rows", "columns"]))
    return columns | {"y": rng.normal(size=n)}, {
        k: v for k, v in flags.items() if rng.random() < 0.2
    }


@pytest.mark.filterwarnings("error")
def test_any_table_gives_an_answer_or_one_clear_error():
    answered = 0
    for seed in range(60):
        columns, flags = random_table(np.random.default_rng(seed))
        with contextlib.suppress(vsim.InputError):
            result = vsim.analyse(columns, **flags)
            assert len(result.to_frame()) == len(result), seed
            answered += "Format" in str(result)
    assert answered > 40
