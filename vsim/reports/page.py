"""One HTML page that needs no other file. All text is escaped, and no script can run."""

import base64
import html
import io
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

import vsim
from vsim.files import atomic_write

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2024; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { margin-top: 2.5rem; border-top: 1px solid #d5d9de; padding-top: 1rem; font-size: 1.25rem; }
p { margin: .4rem 0; }
figure { display: inline-block; vertical-align: top; width: 35rem; max-width: 100%;
         margin: 1rem .5rem 0 0; }
figure.wide { width: 100%; }
img { width: 100%; }
figcaption, footer { color: #555d66; font-size: .875rem; }
footer { margin-top: 3rem; }
.table { overflow: auto; max-height: 36rem; margin: 1rem 0; }
table { border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .7rem; text-align: right; white-space: nowrap; }
th { position: sticky; top: 0; background: #e9ecef; }
tr:nth-child(odd) td { background: #f6f7f9; }
.text { text-align: left; }
"""
_MOST_ROWS = 5000


def _escaped(text: object) -> str:
    return html.escape("".join(c if c.isprintable() else " " for c in str(text)))


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:.5g}"
    return f"{value:,}" if type(value) is int else _escaped(value)


class Page:
    def __init__(self, title: str) -> None:
        self._title = _escaped(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{_escaped(text)}</h2>")

    def text(self, *paragraphs: str) -> None:
        self._parts += [f"<p>{_escaped(paragraph)}</p>" for paragraph in paragraphs]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        listed = list(rows)
        shown = listed[:_MOST_ROWS]
        kinds = [
            " class=text" if any(isinstance(row[i], str) for row in shown) else ""
            for i in range(len(header))
        ]
        lines = (
            "".join(f"<{tag}{kind}>{_cell(x)}</{tag}>" for kind, x in zip(kinds, row, strict=True))
            for tag, row in [("th", header), *(("td", row) for row in shown)]
        )
        self._parts.append(
            f"<div class=table><table><tr>{'</tr><tr>'.join(lines)}</tr></table></div>"
        )
        if len(shown) < len(listed):
            self.text(f"These are the first {len(shown):,} of {len(listed):,} rows.")

    def plot(
        self, draw: Callable[..., Any], caption: str, *, height: float = 3.6, wide: bool = False
    ) -> None:
        """Add what `draw(ax=...)` draws. As an image, it can carry no markup into the page."""
        settings: Any = {"svg.hashsalt": "vsim", "text.usetex": False, "svg.fonttype": "none"}
        with matplotlib.rc_context(settings), warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", UserWarning
            )  # glyphs that only the browser's fonts have
            figure, svg = (
                Figure((12.4 if wide else 6.2, height), layout="constrained"),
                io.BytesIO(),
            )
            draw(ax=figure.subplots())
            figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
        self._parts.append(
            f'<figure{" class=wide" * wide}><img src="{source}" alt="{_escaped(caption)}">'
            f"<figcaption>{_escaped(caption)}</figcaption></figure>"
        )

    def write(self, path: str | Path) -> None:
        lines = [
            "<!doctype html><html lang=en><head><meta charset=utf-8>",
            f'<meta http-equiv=Content-Security-Policy content="{_POLICY}">',
            '<meta name=viewport content="width=device-width, initial-scale=1">',
            f"<title>{self._title}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{self._title}</h1>",
            *self._parts,
            f"<footer>Made by vsim {vsim.__version__}.</footer></body></html>",
        ]
        with atomic_write(path) as scratch:
            scratch.write_text("\n".join(lines), encoding="utf-8")
