"""Which columns are outputs, which rows form a run, and weighting by time."""

import numpy as np
import polars as pl
import pytest

from vsim.errors import InputError
from vsim.readers import Run, read_series


def csv(**columns):
    return pl.DataFrame(columns, strict=False).write_csv()


def noise(n, seed=0):
    return np.random.default_rng(seed).exponential(size=n)


def stacked():
    return csv(
        patient_id=np.tile(np.arange(1, 41), 3),
        arrival_time=noise(120, 1).reshape(3, 40).cumsum(axis=1).ravel(),
        wait=noise(120),
        run=np.repeat([0, 1, 2], 40),
        unseen=[None] * 120,
        ward=["a"] * 120,
        capacity=[5] * 120,
    )


def test_only_outputs_are_read_and_the_rest_are_named(read):
    reading = read(stacked())
    assert [series.name for series in reading.series] == ["wait"]
    assert dict(reading.passed_over) == {
        "patient_id": "a counter",
        "arrival_time": "a clock",
        "run": "a run number",
        "unseen": "empty",
        "ward": "text",
        "capacity": "always 5",
    }


def walk(n):
    return np.abs(np.random.default_rng(3).choice([-1, 1], n).cumsum())


def ages(n):
    resets = np.random.default_rng(4).random(n) < 0.15
    return np.arange(n) - np.maximum.accumulate(np.where(resets, np.arange(n), 0))


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("time", noise(300)),
        ("run_time", noise(300)),
        ("time_in_system", np.arange(300) + 3 * noise(300)),
        ("start_delay", noise(300)),
        ("count", np.random.default_rng(1).poisson(3, 300)),
        ("system", walk(300)),
        ("n", walk(300)),
        ("age", ages(300)),
        ("stock", np.tile(np.arange(10, 0, -1), 30)),
        ("lost", np.arange(300) == 170),
        ("wait", np.where(noise(300) > 3, noise(300, 1), 0)),
    ],
)
def test_outputs_that_resemble_clocks_and_counters(read, name, column):
    reading = read(csv(**{name: column, "other": noise(300, 9)}))
    assert [series.name for series in reading.series] == [name, "other"]


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("a", np.arange(300) * 10),
        ("a", noise(300).cumsum()),
        ("a", noise(300).reshape(3, 100).cumsum(axis=1).ravel()),
        ("a", np.random.default_rng(1).permutation(300)),
        ("a", np.repeat([1, 2, 3], 100)),
        ("rho", np.repeat([0.9, 0.5, 0.7], 100)),
        ("CustomerID", np.random.default_rng(1).integers(0, 9999, 300)),
        ("Time (s)", np.repeat(np.arange(100) / 4, 3)),
        ("arrival", np.arange(300) + 9 * noise(300)),
        ("seed", np.random.default_rng(1).integers(0, 2**31, 300)),
        ("when", [f"2024-03-01 08:{i // 60:02}:{i % 60:02}" for i in range(300)]),
    ],
)
def test_columns_that_are_not_outputs(read, name, column):
    reading = read(csv(**{name: column, "wait": noise(300, 9)}))
    assert [series.name for series in reading.series] == ["wait"]
    assert reading.passed_over[0].column == name


def test_a_lone_output_is_read_even_if_it_climbs_or_is_constant(values):
    assert values(csv(x=range(20))) == {"x": list(range(20))}
    assert list(values(csv(id=range(20), x=noise(20).cumsum()))) == ["x"]
    assert list(values(csv(id=range(20), x=[0] * 20))) == ["x"]


def test_a_table_without_outputs_says_why(read):
    with pytest.raises(InputError, match=r"'time' is a clock.*--column"):
        read(csv(id=range(20), time=noise(20).cumsum()))


@pytest.mark.parametrize(
    "asked", ["Wait Time (min)", "WAIT TIME (MIN)", "wait_time", " wait time", "2"]
)
def test_naming_a_column(values, asked):
    assert values("id,Wait Time (min)\n1,0.5\n", columns=asked) == {"Wait Time (min)": [0.5]}


def test_naming_a_column_badly(read):
    with pytest.raises(InputError, match="Did you mean 'wait'"):
        read(stacked(), columns="wiat")
    with pytest.raises(InputError, match="holds text"):
        read(stacked(), columns="ward")
    with pytest.raises(InputError, match=r"ambiguous.*'x \(column 2\)'"):
        read("x,x\n1.5,2.5\n", columns="x")


def test_a_run_number_splits_the_rows_unless_by_is_none(read):
    reading = read(stacked())
    assert (len(reading.series[0].runs), reading.series[0].warnings) == (3, ())
    assert "--by run" in reading.notes[0]
    assert "--by none" in reading.notes[0]
    (series,) = read(stacked(), by="none").series
    assert (len(series.runs), series.warnings) == (1, ())
    (series,) = read(stacked(), by="RUN").series
    assert [(run.label, len(run.values)) for run in series.runs] == [
        ("0", 40),
        ("1", 40),
        ("2", 40),
    ]
    assert not series.warnings


def test_by_gathers_interleaved_runs(read):
    (series,) = read("run,x\nNorth,1\nsouth,2\nnorth,3\nsouth,5\n", by="run").series
    assert [(r.label, r.values.tolist()) for r in series.runs] == [
        ("North", [1, 3]),
        ("south", [2, 5]),
    ]


def test_by_needs_a_value_on_every_row(read):
    with pytest.raises(InputError, match="none on line 3"):
        read("run,x\n1,1.5\n,2\n2,3\n", by="run")


def test_joined_files_can_be_split_at_their_headers(read):
    content = csv(wait=noise(20)) + csv(wait=noise(30))
    assert "--by section" in read(content).series[0].warnings[0]
    assert [len(run.values) for run in read(content, by="section").series[0].runs] == [20, 30]


def test_a_restarting_counter_begins_a_run(read):
    reading = read(csv(id=np.tile(np.arange(20), 2), wait=noise(40)))
    assert "starts again on line 22" in reading.notes[0]
    assert len(reading.series[0].runs) == 2


@pytest.mark.parametrize("name", ["run_number", "Replication", "seed", "rep"])
@pytest.mark.parametrize("by", [False, True])
def test_one_row_per_replication(read, name, by):
    (series,) = read(csv(**{name: range(9), "wait": noise(9)}), by=name if by else None).series
    assert (series.independent, len(series.runs), series.warnings) == (True, 1, ())


def test_a_customer_counter_does_not_make_rows_independent(read):
    assert not read(csv(customer=range(9), wait=noise(9))).series[0].independent


def test_systems(read):
    content = csv(scenario=np.repeat([1, 2], 9), run=np.tile(range(9), 2), wait=noise(18))
    assert any("--system scenario" in text for text in read(content).series[0].warnings)
    series = read(content, system="scenario").series
    assert [(s.title, s.observations, s.independent) for s in series] == [
        ("wait [1]", 9, True),
        ("wait [2]", 9, True),
    ]


def test_several_files_are_runs_unless_separate(save):
    paths = [save("id,Wait\n1,1.5\n2,0.5\n", "a.csv"), save("wait\n4\n6\n5\n", "b.csv")]
    reading = read_series(paths)
    assert [run.mean for run in reading.series[0].runs] == [1, 5]
    assert "--separate" in reading.notes[0]
    assert [s.system for s in read_series(paths, separate=True).series] == list(map(str, paths))
    with pytest.raises(InputError, match="named twice"):
        read_series([paths[0], paths[0]])


def test_a_file_in_which_an_output_stays_constant_still_counts(save):
    paths = [save("wait,lost\n1.5,0\n0.5,0\n", "a.csv"), save("wait,Lost\n4,3\n2,1\n", "b.csv")]
    reading = read_series(paths)
    assert [run.mean for run in reading.series[1].runs] == [0, 2]
    assert not reading.passed_over


# 2 for one hour, then 6 for three: the time average is 5.
CLOCKS = [
    ["0", "1", "4"],
    ["1700000000.5", "1700003600.5", "1700014400.5"],
    ["2024-02-29 23:00:00", "2024-03-01 00:00:00", "2024-03-01 03:00:00"],
    ["2024-03-01T08:00", "2024-03-01 09:00:00.0", "2024-03-01T12:00:00"],
    ["2024-03-31T00:00:00+01:00", "2024-03-31T00:00:00Z", "2024-03-31T05:00:00+02:00"],
    ["29/02/2024 23:00", "01/03/2024 00:00", "01/03/2024 03:00"],
    ["2/29/2024 11:00 PM", "3/1/2024 12:00 AM", "3/1/2024 3:00 AM"],
    ["01.02.2024", "02.02.2024", "05.02.2024"],
    ["2024/1/31", "2024/2/1", "2024/2/4"],
    ["31 Jan 2024", "1 Feb 2024", "4 February 2024"],
    ["Jan 31 2024", "Feb 1 2024", "Feb 4 2024"],
    ["23:00:00", "24:00:00", "27:00:00"],
    ["0 days 23:00:00", "1 days 00:00:00", "1 days 03:00:00"],
]


@pytest.mark.parametrize("clock", CLOCKS, ids=lambda clock: clock[0])
def test_time_weights_by_the_time_held(read, clock):
    (series,) = read(csv(when=clock, jobs=[2, 6, 3]), time="when").series
    assert series.runs[0].mean == pytest.approx(5)
    assert series.samples()[0] == pytest.approx([4, 6])


def test_dates_that_read_both_ways_need_a_flag(read):
    content = csv(when=["01/02/2024", "01/03/2024", "04/03/2024"], jobs=[0, 1, 9])
    with pytest.raises(InputError, match="--dates dmy"):
        read(content, time="when")
    assert read(content, time="when", dates="dmy").series[0].runs[0].held.tolist() == [
        29 * 86400,
        3 * 86400,
        0,
    ]
    assert read(content, time="when", dates="mdy").series[0].runs[0].held[0] == 86400


@pytest.mark.parametrize(
    ("clock", "message"),
    [
        (["5", "7", "6", "9"], "goes backwards on line 4"),
        (["5", "soon", "6", "9"], "'soon' on line 3"),
        (["2024-01-01", "2024-02-30", "2024-03-01", "2024-03-02"], "'2024-02-30' on line 3"),
    ],
)
def test_a_bad_clock_is_named_with_its_line(read, clock, message):
    with pytest.raises(InputError, match=message):
        read(csv(jobs=[1, 3, 2, 5], when=clock), time="when")


@pytest.mark.parametrize("run_column", ["given", "present", "absent"])
def test_a_clock_may_restart_with_each_run(read, run_column):
    runs = {} if run_column == "absent" else {"replication": [1, 1, 1, 2, 2, 2]}
    content = csv(time=[0, 1, 4, 0, 6, 8], jobs=[2, 6, 3, 1, 5, 0], **runs)
    reading = read(content, time="time", by="replication" if run_column == "given" else None)
    assert [run.mean for run in reading.series[0].runs] == pytest.approx([5, 2])
    assert bool(reading.notes) == (run_column != "given")


def test_time_with_a_missing_value_is_left_out(read):
    (series,) = read("t,jobs\n0,2\n1,NA\n50,6\n53,0\n", time="t").series
    assert (series.runs[0].mean, series.missing) == (pytest.approx(5), 1)


def test_only_changes_of_state_are_weighted(read):
    uneven = read(csv(time=noise(99).cumsum(), system=walk(99), delay=noise(99, 2))).series
    assert [s.clock for s in uneven] == ["time", None]
    (even,) = read(csv(time=np.arange(99) / 10, system=walk(99))).series
    assert (even.clock, even.warnings) == (None, ())


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (0, 1e-250), (0, 1e200)])
def test_span_averages_match_a_fine_grid(offset, scale):
    rng = np.random.default_rng(5)
    state, ticks = rng.integers(0, 9, 50), rng.integers(0, 7, 50)
    ticks[0] += -ticks.sum() % 10
    by_tick = np.repeat(state, ticks)
    run = Run("1", offset + scale * state.astype(float), ticks * 0.1)
    expected = by_tick.reshape(10, -1).mean(axis=1)
    assert (run.averages(10) - offset) / scale == pytest.approx(expected, abs=1e-6)
    assert run.snapshots(len(by_tick)).tolist() == (offset + scale * by_tick).tolist()
