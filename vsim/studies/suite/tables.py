"""A ranking as text, Markdown, HTML and LaTeX."""

import html
import math
import re
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from vsim.studies.suite.cases import HELD_OUT, TUNED
from vsim.studies.suite.criteria import CRITERIA
from vsim.text import printable, table_lines

if TYPE_CHECKING:
    from vsim.studies.suite.ranking import Ranking

TITLES = {
    HELD_OUT: "Processes that auto was not tuned on",
    TUNED: "Processes that auto was tuned on",
}

_EXTREMES = {"lowest_coverage": "lowest", "worst_error": "worst"}
_MOST_LOSSES, _MOST_LOSERS = 10, 3
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "*": "{*}",  # after a row's end, a star or a bracket would be read as part of it
    "[": "{[}",
}


class _Code(str):
    """A spec."""


class _Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    left: int
    """How many columns are text."""


def _number(value: float | None, error: float | None, ratio: bool) -> str:
    """With the standard error in brackets, in units of the last digit."""
    if value is None:
        return "-"
    if not value < 1e4:
        return f"{value:.2g}"
    digits = 2 - (value >= 10) - (value >= 100) if ratio else 3
    known = error is not None and math.isfinite(error)
    return f"{value:.{digits}f}" + (f" ({(error or 0) * 10**digits:.0f})" if known else "")


def _figure(ranking: "Ranking", row: dict[str, Any], name: str) -> str:
    if name in _EXTREMES:
        return _number(row[name], None, name == "worst_error")
    criterion = CRITERIA[ranking.kind][name]
    return _number(row[name], row[f"{name}_se"] if criterion.ranks else None, criterion.ratio)


def _ranks(ranking: "Ranking") -> Iterator[_Table]:
    headings = {name: x.heading for name, x in CRITERIA[ranking.kind].items()} | _EXTREMES
    names = [name for name in headings if name in ranking.table]
    after = names.index("coverage" if "coverage" in names else "error") + 1
    names.insert(after, names.pop())
    for part in ranking.table.partition_by("set", maintain_order=True):
        rows = [
            [
                f"{row['rank'] or '-'}{'*' * (row['method'] in ranking.methods)}",
                _Code(row["method"]),
                *(_figure(ranking, row, name) for name in names),
            ]
            for row in part.iter_rows(named=True)
        ]
        yield _Table(TITLES[part["set"][0]], ["rank", "method", *map(headings.get, names)], rows, 2)  # type: ignore[list-item]


def _losses(ranking: "Ranking") -> Iterator[_Table]:
    """Of the methods that were named, or else of the default."""
    names = ["score", "coverage", "width"] if ranking.kind == "estimators" else ["error", "cut"]
    for method in (ranking.methods or ("auto",))[:_MOST_LOSERS]:
        cells = ranking.cells.filter(method=method)
        if cells.is_empty() or (lost := ranking.losses(method)).is_empty():
            continue
        rows = []
        for row in lost.head(_MOST_LOSSES).iter_rows(named=True):
            same = {key: row[key] for key in ("process", "start", "n")}
            best = ranking.cells.filter(**same, method=row["best"]).row(0, named=True)
            pairs = (
                " / ".join(
                    _number(x[k], None, CRITERIA[ranking.kind][k].ratio) for x in (row, best)
                )
                for k in names
            )
            where = [_Code(row["process"]), row["start"], f"{row['n']:,}", row["set"]]
            rows.append([*where, _Code(row["best"]), *pairs])
        title = f"Where {method} loses: {len(lost)} of {len(cells)} cells"
        title += f", of which these are the worst {len(rows)}" * (len(rows) < len(lost))
        header = ["process", "start", "n", "set", "best", *(f"{k}: its / best's" for k in names)]
        yield _Table(title, header, rows, 5)


def title(ranking: "Ranking") -> str:
    what = "Estimators" if ranking.kind == "estimators" else "Warm-up rules"
    return f"{what} on version {ranking.version} of the vsim suite"


def _about(ranking: "Ranking") -> str:
    criteria = {k: x for k, x in CRITERIA[ranking.kind].items() if k in ranking.table}
    lengths = " and ".join(f"{n:,}" for n in ranking.cells["n"].unique().sort())
    level = f", at a level of {100 * ranking.level:g}%" * (ranking.kind == "estimators")
    sentences = [
        f"In order of {criteria[ranking.by].heading}, over runs of {lengths} values, with "
        f"{ranking.reps:,} replications a cell from seed {ranking.seed}{level}.",
        *(f"{x.heading.capitalize()} is {x.meaning}." for x in criteria.values() if x.meaning),
        "Each is a mean over the cells, geometric for a ratio, with its standard error in brackets "
        "in units of the last digit.",
        *["A star marks a method under test."] * bool(ranking.methods),
    ]
    return " ".join(sentences)


def as_text(ranking: "Ranking") -> str:
    lines = [title(ranking), "", textwrap.fill(_about(ranking), 100)]
    for table in (*_ranks(ranking), *_losses(ranking)):
        lines += ["", printable(table.title), *table_lines(table.header, table.rows, table.left)]
    return "\n".join(lines)


def as_markdown(ranking: "Ranking") -> str:
    def line(cells: list[str]) -> str:
        marked = (f"`{x}`" if isinstance(x, _Code) else x.replace("*", r"\*") for x in cells)
        return "| " + " | ".join(printable(x).replace("|", r"\|") for x in marked) + " |"

    lines = [f"# {title(ranking)}", "", textwrap.fill(_about(ranking), 100)]
    for table in (*_ranks(ranking), *_losses(ranking)):
        rule = "|" + "---|" * table.left + "--:|" * (len(table.header) - table.left)
        lines += ["", f"## {table.title}", "", line(table.header), rule, *map(line, table.rows)]
    return "\n".join(lines) + "\n"


def as_html(ranking: "Ranking") -> str:
    def tagged(tag: str, *texts: str) -> str:
        return "".join(f"<{tag}>{html.escape(printable(text))}</{tag}>" for text in texts)

    parts = [f"<p>{tagged('b', title(ranking))}</p>", tagged("p", _about(ranking))]
    for table in (*_ranks(ranking), *_losses(ranking)):
        rows = [tagged("th", *table.header), *(tagged("td", *row) for row in table.rows)]
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        parts.append(f"<table>{tagged('caption', table.title)}{body}</table>")
    return f"<div>{''.join(parts)}</div>"


def as_latex(ranking: "Ranking") -> str:
    def escaped(text: str) -> str:
        plain = re.sub(r"\s", " ", printable(text))
        plain = "".join(_LATEX.get(c, c) for c in plain)
        return rf"\texttt{{{plain}}}" if isinstance(text, _Code) else plain

    def line(cells: list[str]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    lines = [r"% Needs \usepackage{booktabs, graphicx}."]
    for table in _ranks(ranking):
        caption = escaped(f"{title(ranking)}. {table.title}. {_about(ranking)}")
        columns = "rl" + "r" * (len(table.header) - 2)
        lines += [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(table.header), r"\midrule"]
        lines += [*map(line, table.rows), r"\bottomrule", r"\end{tabular}}", r"\end{table}", ""]
    return "\n".join(lines)
