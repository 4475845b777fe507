"""`vsim sequential-study`: the coverage and cost of running until a precision is met."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vsim.cli.output import print_table, say
from vsim.cli.study_options import study_command

if TYPE_CHECKING:
    import polars as pl

_COLUMNS = {
    "process": "process",
    "target": "target",
    "level": "level",
    "coverage": "coverage",
    "coverage_se": "s.e.",
    "mean_observations": "observations",
    "cost_ratio": "cost",
    "mean_truncated": "mean cut",
}


@study_command("sequential")
def command(
    processes: Annotated[
        list[str] | None, Option("--process", help="Such as 'mm1(rho=0.8)'.")
    ] = None,
    targets: Annotated[
        list[float] | None, Option("--target", help="The half-length to reach (0.075).")
    ] = None,
    relative: Annotated[
        bool | None,
        Option("--relative/--absolute", help="A target is a share of the mean, or in its units."),
    ] = None,
    levels: Annotated[list[float] | None, Option("--level", help="Nominal level (0.95).")] = None,
    budget: Annotated[
        float | None, Option(help="The most observations a run (10,000,000).", metavar="N")
    ] = None,
    warmup: Annotated[str | None, Option(help="auto or none.")] = None,
    start: Annotated[str | None, Option(help="empty or steady.")] = None,
) -> None:
    """Measure how often a run to a given precision covers the true mean, and what it costs.

    Repeat a flag, or put a list in a spec, to make a grid. What is not given comes from the
    built-in study: M/M/1 at 0.8 and 0.9 from empty, to a half-length of 7.5% of the mean.
    """


def defaults(settings: dict[str, Any]) -> dict[str, Any]:
    return {"processes": "mm1(rho=[0.8, 0.9])", "targets": 0.075, "reps": 1000}


def show(table: "pl.DataFrame", every_row: bool) -> None:
    from vsim.studies.sequential.job import ENDINGS

    first = table.row(0, named=True)
    say(
        f"{'Relative' if first['relative'] else 'Absolute'} targets, {first['start']} start, "
        f"{first['reps']:,} replications, a budget of {first['budget']:,} observations"
    )
    rare = {name: name.replace("_", " ") for name in ("failed", *ENDINGS) if table[name].sum()}
    columns = _COLUMNS | rare
    print_table(list(columns.values()), table.select(list(columns)).rows())
    say()
    say("observations: the mean number drawn, warm-up included.")
    say("cost: that over the number that a known variance would need, where it is known.")
