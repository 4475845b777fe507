"""Settings, clocks and states: acting on clear evidence, and advice that leads to the answer."""

import re

import numpy as np
import polars as pl
import pytest

from vsim.readers import ReadOptions, read_series

RNG = np.random.default_rng(0)
NOISE, TIMES = RNG.normal(size=400).round(3), RNG.exponential(size=400).cumsum().round(3)
WALK = np.abs(RNG.choice([-1, 1], 400).cumsum())
STEPS = np.arange(100)


def with_output(**columns):
    return columns | {"y": NOISE[: len(next(iter(columns.values())))]}


def suggested(series):
    return re.findall(r"--system (\w+)", " ".join(series.warnings))


SWEEPS = {
    "constant in each run": {"run": np.repeat(range(12), 9), "x": np.repeat([5, 7, 9] * 4, 9)},
    "run numbers used again": {"run": np.repeat([1, 2] * 3, 30), "x": np.repeat([1, 2, 3], 60)},
    "seeds used again": {"seed": np.tile(range(9), 3), "x": np.repeat([0.5, 0.7, 0.9], 9)},
    "a cycle cut short": {"run": range(20), "x": np.resize([1, 2, 3], 20)},
    "blocks of unlike size": {"run": range(23), "x": np.repeat([10, 12, 14], [8, 6, 9])},
    "in any order": {"run": range(29), "x": RNG.permutation(np.resize([10, 20, 40], 29))},
    "with a count of repeats": {
        "RunId": range(15),
        "iteration": np.repeat(range(5), 3),
        "x": np.tile([5, 10, 20], 5),
    },
}


@pytest.mark.parametrize("layout", SWEEPS)
def test_settings_are_never_pooled_in_silence(layout):
    frame = pl.DataFrame(with_output(**SWEEPS[layout]))
    assert suggested(read_series(frame).series[-1]) == ["x"]
    apart = read_series(frame, system="x").series
    expected = {f"{x:g}": y for x, y in frame.group_by("x").agg(pl.col("y").sum()).rows()}
    found = {s.system: sum(run.values.sum() for run in s.runs) for s in apart}
    assert found == pytest.approx(expected)
    assert not any(series.warnings for series in apart)


def test_a_result_that_shared_seeds_repeat_is_no_setting():
    columns = {"design": np.repeat(["a", "b"], 10), "seed": np.tile(range(10), 2)}
    reading = read_series(with_output(**columns, arrivals=np.tile(NOISE[-10:], 2)))
    assert [series.name for series in reading.series] == ["arrivals", "y"]
    assert suggested(reading.series[0]) == ["design"]


def test_counts_among_replications_are_seldom_taken_for_settings():
    doubted = 0
    for counts in np.random.default_rng(1).poisson([[0.3], [1], [4]] * 20, (60, 24)):
        reading = read_series(with_output(run=range(24), lost=counts))
        doubted += len(reading.series) < 2 or bool(reading.series[0].warnings)
    assert doubted <= 2


def test_an_unnamed_run_number_gets_both_readings():
    columns = with_output(group=np.repeat([1, 2, 3], 40))
    (series,) = read_series(columns).series
    assert len(series.runs) == 1
    assert all(flag in series.warnings[0] for flag in ("--by none", "--by group"))


@pytest.mark.parametrize(
    ("clock", "words", "kept"),
    [
        (np.r_[STEPS, STEPS + 400], "jumps from 99 to 400 on row 101", 200),
        (np.r_[STEPS, STEPS + 70] / 500, "from 0.198 to 0.14 on row 101", 170),
        (np.r_[TIMES[:100], TIMES[50:150] + 0.0001], "covers the same time again", 200),
        (STEPS + RNG.uniform(0, 0.25, 100), None, 100),
        (np.r_[STEPS[:50], 51, 50, STEPS[52:]], None, 100),
    ],
)
def test_breaks_in_a_clock_are_reported_and_lateness_is_not(clock, words, kept):
    reading = read_series(with_output(time=clock))
    (series,) = reading.series
    assert series.observations == kept
    assert words in series.warnings[0] if words else not (series.warnings or reading.notes)


@pytest.mark.parametrize("key", [{"arrival_time": TIMES}, {"id": np.arange(400)}])
def test_records_out_of_order_are_sorted(key):
    reading = read_series({k: np.roll(x, 12) for k, x in with_output(**key).items()})
    assert reading.series[0].runs[0].values.tolist() == NOISE.tolist()
    assert "row 13" in reading.notes[0]


def held(times, values):
    return np.average(values[:-1], weights=np.diff(times))


def test_a_log_of_events_is_weighted_and_its_labels_are_no_systems():
    what = np.where(np.diff(WALK, prepend=0) > 0, "in", "out")
    (series,) = read_series({"time": TIMES, "what": what, "n": WALK}).series
    assert (series.runs[0].mean, series.warnings) == (pytest.approx(held(TIMES, WALK)), ())


def test_states_of_two_resources_are_weighted_once_they_are_apart():
    mixed = {"time": TIMES, "desk": ["a", "b"] * 200, "queue": WALK.reshape(2, -1).T.ravel()}
    (series,) = read_series(mixed).series
    assert (series.clock, suggested(series)) == (None, ["desk"])
    first = read_series(mixed, system="desk").series[0]
    assert first.runs[0].mean == pytest.approx(held(TIMES[::2], WALK[:200]))


def test_a_queue_seen_by_each_arrival_gets_both_readings():
    seen = {"id": range(400), "time": TIMES, "queue_length": RNG.poisson(2, 400)}
    series = read_series(with_output(**seen)).series[0]
    assert series.clock is None
    assert all(flag in series.warnings[0] for flag in ("--time none", "--time time"))


def test_brackets_inside_a_name_do_not_hide_a_state():
    (series,) = read_series({"time": TIMES, "host[0] queue length (bytes)": 1500 * WALK}).series
    assert series.runs[0].mean == pytest.approx(1500 * held(TIMES, WALK))


def test_days_of_one_run_are_not_runs():
    calendar = with_output(day=np.repeat(range(10), 24), hour=np.tile(range(24), 10))
    (series,) = read_series(calendar).series
    assert (len(series.runs), series.warnings) == (1, ())


def test_a_run_in_each_column():
    wide = {
        "step": range(5),
        "a": [1, 4, 2, 8, 5],
        "b": [3, 3, 3, 3, 3],
        "c": [9, 7, 8, None, None],
    }
    (series,) = read_series(pl.DataFrame(wide), options=ReadOptions(runs="columns")).series
    assert ([run.mean for run in series.runs], series.missing) == ([4, 3, 8], 0)


def test_an_array_of_a_clock_and_values_is_a_table():
    (series,) = read_series(np.c_[TIMES, NOISE]).series
    assert series.runs[0].values.tolist() == NOISE.tolist()


ROWS = "".join(f"{n},{x}\n" for n, x in enumerate(NOISE[:20], 1))
SPACED = " ".join(map(str, NOISE[:20]))


@pytest.mark.parametrize(
    "content",
    [
        "# id,y\n# model v2\n" + ROWS,
        "# n y\n# all fine\n" + ROWS.replace(",", " "),
        "low,high\n-5,5\nid,y\n" + ROWS,
        f"run,y\n{ROWS},{NOISE[:20].mean():.3f}\n,0.4\n",
        "".join(f'"{line}"\n' for line in f"id,y\n{ROWS}".split()),
        f"id,y\n{ROWS}".replace("\n", ";;\n"),
        "id,y\n1,9\n2,8\n# Warm-up finished\n" + ROWS,
        f'name,y\nwait,"{NOISE[:20].tolist()}"\n',
        f"name,times,y\nwait,{' '.join(map(str, range(20)))},{SPACED}\n",
    ],
    ids=lambda content: content[:14],
)
def test_the_same_values_among_remarks_preambles_summaries_and_lists(values, content):
    assert values(content) == {"y": NOISE[:20].tolist()}
