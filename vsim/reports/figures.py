"""Plots as a PDF or an SVG file, for a paper."""

import itertools
import textwrap
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from vsim.files import atomic_write
from vsim.reports.axes import literal
from vsim.reports.page import Page

SUFFIXES = (".pdf", ".svg")

_WIDTH, _LINE = 6.2, 0.17  # inches
_SETTINGS: Any = {"svg.hashsalt": "vsim", "text.usetex": False, "pdf.fonttype": 42}


def page_for(path: str | Path, title: str) -> Page:
    """What writes a file of this name: its plots alone as PDF or SVG, and otherwise HTML."""
    return Figures(title) if Path(path).suffix.lower() in SUFFIXES else Page(title)


class _Panel(NamedTuple):
    draw: Callable[..., Any] | None
    lines: list[str]
    width: float
    height: float


class Figures(Page):
    """A page's plots under their captions: one to a page of a PDF, or in a column of an SVG."""

    def __init__(self, title: str) -> None:
        self._name, self._heading = title, ""
        self._panels: list[_Panel] = []
        self._waiting: list[str] = []

    def heading(self, text: str) -> None:
        self._heading = text

    def text(self, *paragraphs: str) -> None:
        self._waiting += paragraphs

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """A file of figures has none."""

    def plot(
        self, draw: Callable[..., Any], caption: str, *, height: float = 3.6, wide: bool = False
    ) -> None:
        self._add(draw, [self._heading, caption], _WIDTH * (1 + wide), height)

    def _add(self, draw: Any, texts: list[str], width: float, height: float) -> None:
        wrapped = (textwrap.wrap(text, int(14 * width)) for text in (*self._waiting, *texts))
        lines = [literal(line, 500) for line in itertools.chain(*wrapped)]
        self._panels.append(_Panel(draw, lines, width, height + _LINE * len(lines)))
        self._waiting = []

    def write(self, path: str | Path) -> None:
        if self._waiting or not self._panels:
            self._add(None, [] if self._panels else ["There is nothing to plot."], _WIDTH, 0.4)
        with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(), atomic_write(path) as to:
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            if Path(path).suffix.lower() == ".svg":
                _drawn(self._panels).savefig(to, format="svg", metadata={"Date": None})
                return
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(to, metadata={"Title": self._name, "CreationDate": None}) as pages:
                for panel in self._panels:
                    pages.savefig(_drawn([panel]))


def _drawn(panels: Sequence[_Panel]) -> Figure:
    heights = [panel.height for panel in panels]
    figure = Figure((max(panel.width for panel in panels), sum(heights)), layout="constrained")
    parts = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)
    for panel, part in zip(panels, parts.flat, strict=True):
        part.suptitle("\n".join(panel.lines), x=0.01, horizontalalignment="left", fontsize=9)
        if panel.draw:
            panel.draw(ax=part.subplots())
    return figure
