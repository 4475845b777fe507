"""`vsim selection-study`: how often procedures pick the best system."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vsim.cli.output import print_table, say
from vsim.cli.study_options import study_command
from vsim.text import figure

if TYPE_CHECKING:
    import polars as pl

_BUILT_IN = {
    "systems": "ar1(phi=0.85, mean=[0, 0, 0, 0, 0.5])",
    "procedures": ["dudewicz_dalal", "dudewicz_zaino", "auto"],
    "delta": 0.5,
    "pstar": 0.9,
    "best": "max",
}
_BUILT_IN_SEVERAL = {
    "systems": "ar1(phi=0.85, mean=linspace(0, 2.5, 6))",
    "procedures": ["dudewicz_dalal", "dudewicz_zaino", "dickinson"],
}


@study_command("selection")
def command(
    systems: Annotated[
        list[str] | None, Option("--system", help="Such as 'mm1(rho=[0.78, 0.8])'.")
    ] = None,
    procedures: Annotated[
        list[str] | None, Option("--procedure", help="Such as 'rinott(n0=20)' (auto).")
    ] = None,
    delta: Annotated[
        list[float] | None, Option(help="The smallest difference that matters.")
    ] = None,
    pstar: Annotated[list[float] | None, Option(help="The probability asked for.")] = None,
    best: Annotated[str | None, Option(help="min or max.")] = None,
    top: Annotated[int | None, Option(help="Pick the best M, not one.", metavar="M")] = None,
    start: Annotated[str | None, Option(help="steady or empty.")] = None,
    budget: Annotated[
        float | None, Option(help="Observations that one selection may draw (1e8).", metavar="B")
    ] = None,
    common: Annotated[
        bool | None, Option("--common/--independent", help="Random numbers across systems.")
    ] = None,
) -> None:
    """Measure how often selection procedures pick the best system.

    Repeat --system, or put a list in its spec, to give the systems. Without any, it runs a
    built-in study on correlated systems.
    """


def defaults(settings: dict[str, Any]) -> dict[str, Any]:
    if "systems" not in settings and settings.get("top", 1) != 1:
        return {"reps": 4000} | _BUILT_IN | _BUILT_IN_SEVERAL
    return {"reps": 4000} | ({"procedures": "auto"} if "systems" in settings else _BUILT_IN)


def show(table: "pl.DataFrame", every_row: bool) -> None:
    first = table.row(0, named=True)
    lead = f"leads by {figure(first['lead'])}" if first["lead"] else "is tied with another"
    best = f"The best is number {first['true_best']} (from 0), which"
    if "top" in first:
        best = f"Each must pick the best {first['top']:,}, of which the last"
    say(f"{first['systems']:,} systems, {first['reps']:,} selections. {best} {lead}.")
    if first["truth_se"]:
        say(
            f"Some means come from separate long runs, with s.e. up to {figure(first['truth_se'])}."
        )
    columns = {"procedure": "procedure", "delta": "delta", "pstar": "P*", "pcs": "correct"}
    columns |= {"pcs_se": "s.e.", "within_delta": "within delta"}
    columns |= {"mean_observations": "observations", "mean_subset": "subset"}
    columns |= {name: name for name in ("failed", "ties") if table[name].sum()}
    shares = {"pcs", "pcs_se", "within_delta"}
    rows = (
        [f"{x:.4f}" if name in shares else x for name, x in row.items()]
        for row in table.select(list(columns)).iter_rows(named=True)
    )
    print_table(list(columns.values()), rows)
    if "failed" in columns:
        say("failed: the budget ran out, or a value was not finite. These count as wrong.")
