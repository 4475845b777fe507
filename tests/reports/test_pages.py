"""Reports are whole, self-contained pages in which users' text stays text."""

import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

from vsim import reports

NAME = "<script>document.title='ran'</script> & $x^$ 待ち"


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def checked(path, images):
    page = Parsed(path.read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert page.tags.count("img") == images
    assert all(source.startswith("data:image/") for source in page.sources)
    return page


def section(runs, cut=0):
    return reports.AnalysisSection(
        NAME, runs, [cut] * len(runs), 0, -1, 1, 0.95, "ok", "auto", [NAME]
    )


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("report") / "analysis.html"
    reports.write_analysis([section([rng.normal(size=n) for n in (200, 150)], cut=10)], path)
    return path


def test_analysis(analysis):
    assert NAME in checked(analysis, images=7).text


def test_series_too_poor_for_most_plots(tmp_path):
    poor = [np.ones(50), np.array([np.inf, 1]), np.array([])]
    reports.write_analysis([section([run]) for run in poor], tmp_path / "poor.html")
    checked(tmp_path / "poor.html", images=2)


def test_selection(cli, save, tmp_path):
    rows = [
        f"{seed},{x + gap},{name}"
        for name, gap in ((NAME, 0), ("b", 7))
        for seed, x in enumerate([1, 2, 6], gap)
    ]
    goal = ("--delta", 0.25, "--pstar", 0.975, "--best", "min", "--system", "design")
    cli(
        "select",
        save("\n".join(["seed,cost,design", *rows])),
        *goal,
        "--report",
        tmp_path / "s.html",
    )
    text = checked(tmp_path / "s.html", images=2).text
    # 3 +- 4.303 sqrt(7 / 3)
    assert all(part in text for part in (NAME, "delta = 0.25", "P* = 0.975", "3.0-3.69.6"))


def test_study_from_the_command_line(cli, tmp_path):
    flags = ["--process", "normal", "--n", 20, "--estimator", "obm(all)", "--reps", 5]
    flags += ["--warmup", "none", "--warmup", "fixed(2)", "--backend", "numpy", "--json"]
    assert len(cli("study", *flags, "--report", tmp_path / "study.html").json["cells"]) == 36
    assert checked(tmp_path / "study.html", images=5).tags.count("tr") == 37


def test_a_report_never_replaces_its_study_file(cli, tmp_path):
    file = tmp_path / "study.toml"
    file.write_text("reps = 5")
    assert "is an input" in cli("study", file, "--report", file).err
    assert file.read_text() == "reps = 5"


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_in_chromium(analysis, tmp_path):
    """The browser shows the name as text, and paints the plots."""
    from matplotlib.image import imread

    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    command = ["chromium", "--headless", "--no-first-run", *(f"--disable-{x}" for x in quiet)]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1280,1000"]
    command += ["--dump-dom", f"--screenshot={tmp_path / 'shot.png'}", analysis.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
    assert re.search("<title>(.*)</title>", dom)[1] == "Steady-state analysis"
    assert NAME in Parsed(dom).text
    red, _, blue = np.moveaxis(imread(tmp_path / "shot.png")[..., :3], -1, 0)
    assert (blue - red > 0.3).sum() > 1000  # only the plots' lines are blue


@pytest.mark.parametrize(
    "command",
    [
        "selection-study --system normal(mean=[0,1]) --procedure rinott --delta 1 --pstar 0.9 "
        "--best max",
        "start-study --process mm1(0.5) --rule fishman_moore(0.1)",
        "sequential-study --process normal(mean=5) --target 0.1",
        "search --process normal --n 16 --estimator nobm(all)",
    ],
    ids=lambda command: command.split()[0],
)
def test_other_kinds_of_study(cli, tmp_path, command):
    flags = ["--reps", 32, "--backend", "numpy", "--json", "--report", tmp_path / "study.html"]
    cells = cli(*command.split(), *flags).json["cells"]
    assert checked(tmp_path / "study.html", images=1).tags.count("tr") == len(cells) + 1


def test_a_report_that_is_named_as_a_pdf_is_one(cli, save, tmp_path):
    rows = np.random.default_rng(0).normal(size=(40, 2))
    file = save("a,b\n" + "\n".join(f"{a},{b}" for a, b in rows))
    goal = ["--delta", 0.5, "--pstar", 0.9, "--best", "max"]
    for command in (["analyse", "--column", "a"], ["select", *goal]):
        assert cli(*command, file, "--report", tmp_path / f"{command[0]}.pdf").code == 0
        assert (tmp_path / f"{command[0]}.pdf").read_bytes().startswith(b"%PDF")
