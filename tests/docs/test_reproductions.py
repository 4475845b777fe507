"""The counts of the reproductions are the same wherever they stand."""

import re
from pathlib import Path

import numpy as np

from vsim import papers

ROOT = Path(__file__).parents[2]
PAGES = ROOT / "docs" / "reproductions"
HEADER = "| agree | too noisy to tell | errata | unexplained | left out |"


def numbers(text):
    return [int(x.replace(",", "")) for x in re.findall(r"\d[\d,]*", text)]


def counts(name):
    lines = (PAGES / f"{name}.md").read_text("utf-8").splitlines()
    return numbers(lines[lines.index(HEADER) + 2])


def test_the_index_has_each_page_s_counts():
    index = (PAGES / "README.md").read_text("utf-8")
    for name in papers.names():
        (row,) = re.findall(rf"^\| \[`{name}`\].*", index, re.MULTILINE)
        assert numbers(row)[-5:] == counts(name)


def test_the_readme_has_their_totals():
    agree, noisy, errata, unexplained, _ = np.sum([counts(x) for x in papers.names()], axis=0)
    assert (
        f"{agree + noisy + errata + unexplained:,} published figures that vsim reruns, {agree:,} "
        f"agree, {noisy:,} are too noisy to tell, {errata:,} are errata with a known cause and "
        f"{unexplained:,} are unexplained"
    ) in " ".join((ROOT / "README.md").read_text("utf-8").split())


def test_kevork_s_errata_and_unexplained_cells_add_up():
    sections = (PAGES / "kevork.md").read_text("utf-8").split("\n## ")
    listed = [sum(map(int, re.findall(r"^\| (\d+) \|", x, re.MULTILINE))) for x in sections[1:3]]
    assert listed == counts("kevork")[2:4]
