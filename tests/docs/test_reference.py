"""The generated pages are current, and every public function shows an example that runs."""

import doctest
import inspect

import matplotlib.pyplot as plt
import numpy as np
import pytest

import vsim
from docs import generate
from vsim.studies.suite import cases

SMALL_SUITE = cases.Edition((64,), (cases.Case(cases.HELD_OUT, "normal", "steady"),))
FUNCTIONS = {
    f"{module}.{name}": thing
    for module, name, thing in generate.public()
    if callable(thing) and not inspect.isclass(thing)
}


@pytest.mark.parametrize("page", generate.PAGES)
def test_a_generated_page_is_current(page):
    stored = (generate.FOLDER / page).read_text("utf-8")
    assert stored == generate.PAGES[page](), "run python docs/generate.py"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_of_a_public_function(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(cases.VERSIONS, 1, {"estimators": SMALL_SUITE})
    text = inspect.getdoc(FUNCTIONS[name]) or ""
    known = {"vsim": vsim, "np": np, name.rpartition(".")[2]: FUNCTIONS[name]}
    example = doctest.DocTestParser().get_doctest(text, known, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.DocTestRunner(optionflags=flags).run(example)
    plt.close("all")
    assert tried and not failed
