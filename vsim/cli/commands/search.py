"""`vsim search`: the best settings of a grid."""

import itertools
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vsim.cli.output import print_table, say
from vsim.cli.study_options import study_command

if TYPE_CHECKING:
    import polars as pl

_PILOTS = ["ar1(phi=0.963, mean=1)", "arma(ar=(0.75, -0.5), mean=1)", "mm1(rho=0.8)"]
_SWEEPS = [
    *(f"{name}(batches=all)" for name in ("nobm", "area", "area_nobm")),
    "spectral(window=all)",
    "obm(size=all)",
]
_MOST_RANGES = 4
_GOALS = {
    "best": "each estimator's coverage nearest the level",
    "ideal": "its narrowest interval with coverage within epsilon of the level, if it has one",
    "front": "the most coverage to be had at that half-length or less",
    "minimax": "the setting whose worst process is nearest the level",
}


@study_command("search")
def command(
    processes: Annotated[
        list[str] | None, Option("--process", help="Such as 'mm1(rho=[0.5, 0.8])'.")
    ] = None,
    n: Annotated[list[int] | None, Option("--n", help="Observations a replication (512).")] = None,
    estimators: Annotated[
        list[str] | None, Option("--estimator", help="Such as 'obm(size=all)'.")
    ] = None,
    warmups: Annotated[list[str] | None, Option("--warmup", help="A rule, or none.")] = None,
    levels: Annotated[list[float] | None, Option("--level", help="Nominal level (0.95).")] = None,
    epsilon: Annotated[
        float | None, Option(help="How near the level an ideal coverage is (0.025).")
    ] = None,
    fresh: Annotated[
        float | None, Option(metavar="R", help="Replications to measure winners on (reps / 8).")
    ] = None,
    start: Annotated[str | None, Option(help="steady or empty.")] = None,
) -> None:
    """Race a grid of settings for the best, and measure the winners on fresh replications.

    It stands in for a study of --reps replications, and races for up to a quarter of them. What
    is not given comes from Kevork's search: every parameter of his five methods, on his three
    pilot processes.
    """


def defaults(settings: dict[str, Any]) -> dict[str, Any]:
    return {"processes": _PILOTS, "n": 512, "estimators": _SWEEPS, "reps": 100_000}


def show(table: "pl.DataFrame", every_row: bool) -> None:
    """A block for each process, n and level, then one for each worst case."""
    minimax = table["goal"] == "minimax"
    warmup = ["warmup"] if (table["warmup"] != "none").any() else []
    for block in table.filter(~minimax).partition_by("process", "n", "level", maintain_order=True):
        say(f"{block['process'][0]}: {_title(block)}")
        _rows(block, ["goal", "spec", *warmup])
    for block in table.filter(minimax).partition_by("n", "level", maintain_order=True):
        worst = max(abs(coverage - block["level"][0]) for coverage in block["coverage"])
        say(f"minimax: {_title(block)}, at worst {worst:.4f} from it")
        _rows(block, ["process", "spec", *warmup])
    for goal, meaning in _GOALS.items():
        say(f"{goal}: {meaning}.")
    say(f"The figures are from {table['reps'][0]:,} replications that took no part in the choice.")


def _title(block: "pl.DataFrame") -> str:
    return f"n = {block['n'][0]:,}, nominal {100 * block['level'][0]:g}%"


def _rows(block: "pl.DataFrame", labels: list[str]) -> None:
    header = [*("estimator" if name == "spec" else name for name in labels)]
    header += ["coverage", "s.e.", "half-length", "failed", "raced", "ideal parameters"]
    shown = len(header) - (not block["ideal_count"].is_not_null().any())
    rows = (
        [
            *(row[name] for name in labels),
            f"{row['coverage']:.4f}",
            f"{row['coverage_se']:.4f}",
            row["mean_half_length"],
            row["failed"],
            row["race_reps"],
            _ranges(row["ideal_parameters"] or []),
        ][:shown]
        for row in block.iter_rows(named=True)
    )
    print_table(header[:shown], rows, left=len(labels))
    say()


def _ranges(values: list[int]) -> str:
    """Such as `2, 4, 30-57`."""
    runs = itertools.groupby(enumerate(sorted(set(values))), lambda pair: pair[1] - pair[0])
    spans = [[value for _, value in run] for _, run in runs]
    if len(spans) > _MOST_RANGES:
        return f"{len(values)} from {min(values)} to {max(values)}"
    return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
