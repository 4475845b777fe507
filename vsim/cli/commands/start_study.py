"""`vsim start-study`: starting rules on M/M/c queues."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vsim.cli.output import print_table, say
from vsim.cli.study_options import study_command
from vsim.text import figure

if TYPE_CHECKING:
    import polars as pl

_TIMES = {
    "mean_start": "mean start",
    "median_start": "median",
    "start_99": "99%",
    "failed": "failed",
    "mean_first": "mean first",
    "mean_first_se": "s.e.",
    "var_first": "variance",
}
_TESTS = {
    "d": "D",
    "d_plus": "D+",
    "d_minus": "D-",
    "chi_square": "chi-square",
    "anderson_darling": "Anderson-Darling",
    "dwass_u": "Dwass's U",
}


@study_command("start")
def command(
    processes: Annotated[
        list[str] | None, Option("--process", help="Such as 'mm1(rho=0.9, output=sojourn)'.")
    ] = None,
    rules: Annotated[
        list[str] | None, Option("--rule", help="Such as 'adlakha_fishman(0.0001, 5000)'.")
    ] = None,
    budget: Annotated[
        float | None, Option(help="Jobs after which a run has failed (1,000,000).", metavar="N")
    ] = None,
) -> None:
    """Measure when starting rules begin to collect data, and test the first value collected.

    Repeat a flag, or put a list in a spec, to make a grid. What is not given comes from the
    built-in study: both rules on the sojourns of M/M/1, 2 and 4 at a load of 0.9.
    """


def defaults(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        "processes": 'mmc(rho=0.9, servers=[1, 2, 4], output="sojourn")',
        "rules": ["adlakha_fishman(delta=0.0001, m=5000)", "fishman_moore(delta=0.0025)"],
        "reps": 5000,
    }


def show(table: "pl.DataFrame", every_row: bool) -> None:
    """For each process, the starting times and first values, and then the tests of fit."""
    for block in table.partition_by("process", maintain_order=True):
        rows = block.to_dicts()
        say(
            f"{rows[0]['process']}: steady-state mean {rows[0]['steady_mean']:.6g} and variance "
            f"{rows[0]['steady_var']:.6g}, {rows[0]['reps']:,} replications"
        )
        print_table(["rule", *_TIMES.values()], block.select("rule", *_TIMES).rows())
        say()
        tests = ([row["rule"], *(_marked(row, name) for name in _TESTS)] for row in rows)
        print_table(["rule", *_TESTS.values()], tests)
        say()
    say("start: the jobs passed over. first: the value of the next job.")
    say("*: the first value does not have the steady-state law, at the 5% level.")
    say("D- and U point to a start that is more congested than that, D+ to one that is less.")
    if table["failed"].sum():
        say("failed: runs that had not started within the budget. Means and tests leave them out.")


def _marked(row: dict[str, Any], name: str) -> str:
    chance = row[f"p_{name}"]
    return figure(row[name]) + ("*" if chance is not None and chance < 0.05 else " ")
