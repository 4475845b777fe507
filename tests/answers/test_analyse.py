"""`vsim analyse`, from a file to the words and the JSON."""

import math
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.signal import lfilter

import vsim
from vsim.text import rounded

PLAIN = ("--estimator", "classical", "--warmup", "none")
KEYS = {"name", "observations", "truncated", "estimate", "low", "high", "status", "message"}


def ar1(n, phi=0.5, seed=0):
    return 10 + lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=n))


@pytest.fixture
def table(save):
    def write(name="output.csv", **columns):
        return save(pl.DataFrame(columns).write_csv(), name)

    return write


def test_batch_means_match_the_formula(cli, table):
    x = ar1(500)
    arguments = ("--estimator", "nobm(batches=10)", "--warmup", "none", "--level", 0.9, "--json")
    (series,) = cli("analyse", table(id=range(500), wait=x), *arguments).json["series"]
    means = x.reshape(10, -1).mean(axis=1)
    expected = stats.t.interval(0.9, 9, means.mean(), stats.sem(means))
    assert series.keys() >= KEYS
    assert (series["name"], series["observations"], series["truncated"]) == ("wait", 500, 0)
    assert (series["low"], series["high"]) == pytest.approx(expected, rel=1e-9)


def test_with_no_flags_the_start_is_cut_and_the_truth_is_covered(cli, table):
    x = ar1(8000) + 30 * 0.99 ** np.arange(8000)
    path = table(id=range(8000), wait=x)
    (series,) = cli("analyze", path, "--json").json["series"]
    assert 200 < series["truncated"] < 4000
    assert series["observations"] == 8000
    assert abs(series["estimate"] - 10) < 4 * 2 / math.sqrt(8000 - series["truncated"])
    assert series["low"] == vsim.interval(x, warmup="auto", backend="numpy").low
    text = cli("analyse", path).out
    assert f"the first {series['truncated']:,}" in text
    assert "estimator auto, warm-up rule auto" in text
    assert "Passed over: id (a counter)" in text


def test_the_backends_agree(cli, table):
    path = table(wait=ar1(300))
    ours, theirs = (
        cli("analyse", path, *PLAIN, "--backend", backend, "--json").json["series"][0]
        for backend in ("jax", "numpy")
    )
    assert ours["high"] == pytest.approx(theirs["high"], rel=1e-9)


def test_one_row_per_replication_gets_students_interval(cli, table):
    x = np.array([9.0, 1.5, 2.5, 1.0, 2.0, 3.0, 1.75, 2.25])
    (series,) = cli("analyse", table(run=range(8), wait=x), "--json").json["series"]
    assert (series["estimator"], series["warmup"]) == ("replications", "none")
    expected = stats.t.interval(0.95, 7, x.mean(), stats.sem(x))
    assert (series["low"], series["high"]) == pytest.approx(expected, rel=1e-9)


def test_runs_by_column_by_file_and_by_row_give_one_answer(cli, table, tmp_path):
    runs = ar1(1200).reshape(3, 400)
    np.save(tmp_path / "runs.npy", runs)
    sources = [
        [table(run=np.repeat([1, 2, 3], 400), wait=runs.ravel()), "--by", "run"],
        [table(f"{index}.csv", wait=run) for index, run in enumerate(runs)],
        [tmp_path / "runs.npy"],
    ]
    answers = [cli("analyse", *source, "--json").json["series"] for source in sources]
    assert len({(series["low"], series["high"]) for (series,) in answers}) == 1
    assert [run["mean"] for run in answers[0][0]["runs"]] == pytest.approx(runs.mean(axis=1))


def test_stacked_runs_are_split_and_that_is_said_once(cli, table):
    path = table(run=np.repeat([1, 2], 50), wait=ar1(100), cost=ar1(100, seed=1))
    assert cli("analyse", path).out.count("--by run") == 1
    told = cli("analyse", path, "--by", "run", "--json").json["series"]
    assert cli("analyse", path, "--json").json["series"] == told


def test_the_time_average_of_a_queue(cli, table):
    """In M/M/1 at 0.5 the mean is 1 job and the median 0 or 1; the rows' plain mean is 1.5."""
    rng = np.random.default_rng(2)
    jobs, clock = [0], [0.0]
    for _ in range(20_000):
        clock.append(clock[-1] + rng.exponential(1 / 3 if jobs[-1] else 1))
        jobs.append(jobs[-1] + (1 if not jobs[-1] or rng.random() < 1 / 3 else -1))
    path = table(time=clock, jobs=jobs)
    (plain,) = cli("analyse", path, "--time", "none", "--json").json["series"]
    (exact,) = cli("analyse", path, "--time", "time", *PLAIN, "--json").json["series"]
    assert exact["estimate"] == pytest.approx(np.average(jobs[:-1], weights=np.diff(clock)))
    (held,) = cli("analyse", path, "--json").json["series"]
    # The asymptotic variance is 2 rho (1 + rho) / (mu (1 - rho)^4) = 12.
    assert abs(held["estimate"] - 1) < 4 * math.sqrt(12 / clock[-1]) < plain["estimate"] - 1
    assert held["observations"] == 20_001
    (upper,) = cli("analyse", path, "--time", "time", "--quantile", 0.8, "--json").json["series"]
    assert upper["estimate"] == 2  # P(jobs <= 1) = 0.75 and P(jobs <= 2) = 0.875


def test_precision_says_how_much_longer(cli, table):
    x = ar1(1000, phi=0)
    path = table(wait=x)
    (series,) = cli("analyse", path, *PLAIN, "--precision", 0.001, "--json").json["series"]
    expected = (1.96 * x.std() / (0.001 * x.mean())) ** 2
    assert series["observations_for_precision"] == pytest.approx(expected, rel=0.02)
    assert "more observations" in cli("analyse", path, *PLAIN, "--precision", 0.001).out
    assert "meets a precision of 5%" in cli("analyse", path, *PLAIN, "--precision", 0.05).out


@pytest.mark.parametrize(
    ("content", "flags", "status", "words"),
    [
        ("x\n" + "2.5\n" * 50, (), "constant", "the same"),
        ("x\n" + "1\n2\n4\n" * 20 + "inf\n3\n", (), "not_finite", "line 62"),
        ("x\n1.5\n", (), "too_short", "too few"),
        ("x,y\n1.5,\n2.5,\n", ("--column", "y"), "too_short", "no values"),
        ("t,x\n1,1.5\n1,2.5\n", ("--time", "t"), "too_short", "No time passes"),
    ],
)
def test_bad_data_is_a_status_with_a_reason(cli, save, content, flags, status, words):
    (series,) = cli("analyse", save(content), *flags, "--json").json["series"]
    assert (series["status"], series["low"]) == (status, None)
    assert words in series["message"]
    outcome = cli("analyse", save(content), *flags)
    assert (outcome.code, f"Status {status}" in outcome.out) == (0, True)


def test_a_short_column_does_not_stop_the_others(cli, table):
    path = table(wait=ar1(40), rare=[1.5, 0.5, 2.0, *[None] * 37])
    result = cli("analyse", path, "--estimator", "nobm(10)", "--warmup", "none", "--json").json
    assert [series["status"] for series in result["series"]] == ["ok", "too_short"]
    assert result["series"][1]["missing"] == 37
    assert "37 missing values" in cli("analyse", path).out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--estimator", "nobn"), "Did you mean 'nobm'"),
        (("--estimator", "nobm(batches=500)"), "batches must be at most"),
        (("--estimator", "nobm(batches=all)"), "takes one"),
        (("--warmup", "mesr"), "Did you mean 'mser'"),
        (("--level", 95), "0.95 for 95%"),
        (("--quantile", 90), "--quantile"),
        (("--precision", 0), "--precision"),
        (("--column", "wiat"), "Did you mean 'wait'"),
        (("--by", "run"), "--by"),
        (("--decimal", "dot"), "--decimal"),
    ],
)
def test_bad_input_is_one_message(cli, table, flags, words):
    outcome = cli("analyse", table(wait=ar1(60)), *flags, "--json")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert words in outcome.err


def test_reading_flags_reach_the_reader(cli, save):
    path = save("junk\n1;1.500\n2;x\n3;2.500\n")
    flags = ("--decimal", "comma", "--missing", "x", "--lines", "2-", "--no-header", "--column", 2)
    assert cli("analyse", path, *flags, *PLAIN, "--json").json["series"][0]["estimate"] == 2000


def test_text_from_a_file_stays_text(cli, table):
    name = "[bold]\x1b[2J\x07wait\u202e[/x]"
    path = table(**{name: ar1(60), "\x1b]0;x": ["a\nb", "\x9b1m"] * 30})
    for flags in ((), ("--system", 2), ("--column", 2), ("--column", "absent")):
        outcome = cli("analyse", path, *flags)
        assert (outcome.out + outcome.err).replace("\n", "").isprintable()
    assert "[bold]" in cli("analyse", path).out
    assert cli("analyse", path, "--json").json["series"][0]["name"] == name


def test_a_report_holds_the_answer_and_escapes_names(cli, table, tmp_path):
    path = table(**{"run": np.repeat([1, 2], 100), "<b>wait$^$": ar1(200)})
    outcome = cli("analyse", path, "--by", "run", "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert outcome.out.splitlines()[1].strip() in page
    assert "&lt;b&gt;wait" in page
    assert "<b>wait" not in page


def test_a_report_never_overwrites_an_input(cli, table):
    path = table(wait=ar1(60))
    before = path.read_bytes()
    assert cli("analyse", path, "--report", path).code == 2
    assert path.read_bytes() == before


def test_from_a_pipe():
    command = [sys.executable, "-c", "from vsim.cli import main; raise SystemExit(main())"]
    done = subprocess.run(
        [*command, "analyse", "-", *PLAIN], input=b"1\n2\n6\n", capture_output=True, check=True
    )
    assert b"Mean 3.0, 95% interval -3.6 to 9.6." in done.stdout
    assert not done.stderr


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (2.10713, 0.6, "2.11"),
        (-278048.581, 390, "-278,050"),
        (1e9 + 0.123456, 0.002, "1,000,000,000.1235"),
        (-0.001, 2.0, "0.0"),
        (1.23456e-250, 2e-252, "1.235e-250"),
        (1.23456e200, 3e199, "1.23e+200"),
        (0.5, 0.0, "0.5"),
    ],
)
def test_digits_follow_the_interval(value, spread, text):
    assert rounded(value, spread) == text
