"""`vsim study`: a coverage study, or any study file."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vsim.cli.output import print_table, say
from vsim.cli.study_options import study_command
from vsim.text import figure

if TYPE_CHECKING:
    import polars as pl

_PILOTS = ["ar1(phi=0.963, mean=1)", "arma(ar=(0.75, -0.5), mean=1)", "mm1(rho=0.8)"]
_ROWS_A_SWEEP = 10


@study_command("coverage")
def command(
    processes: Annotated[
        list[str] | None, Option("--process", help="Such as 'mm1(rho=0.8)'.")
    ] = None,
    n: Annotated[list[int] | None, Option("--n", help="Observations a replication (512).")] = None,
    estimators: Annotated[
        list[str] | None, Option("--estimator", help="Such as 'nobm(batches=all)'.")
    ] = None,
    warmups: Annotated[list[str] | None, Option("--warmup", help="A rule, or none.")] = None,
    levels: Annotated[list[float] | None, Option("--level", help="Nominal level (0.95).")] = None,
    runs: Annotated[
        list[int] | None, Option("--runs", help="Runs of n values each to pool in an interval (1).")
    ] = None,
    start: Annotated[str | None, Option(help="steady or empty.")] = None,
    coverage_se: Annotated[
        float | None, Option(help="Run until every coverage has this standard error, up to --reps.")
    ] = None,
    grouping: Annotated[str | None, Option(help="antithetic or stratified.")] = None,
    common: Annotated[
        bool | None, Option("--common/--independent", help="Random numbers across processes.")
    ] = None,
) -> None:
    """Measure how often interval methods cover the true mean.

    Repeat a flag, or put a list in a spec, to make a grid. What is not given comes from the
    built-in study: Kevork's five methods on his three pilot processes.
    """


def defaults(settings: dict[str, Any]) -> dict[str, Any]:
    from vsim.core import checks
    from vsim.processes.dataset import is_dataset

    n = min(checks.integer("n", size, 2) for size in checks.axis("n", settings.get("n", 512)))
    batches, span = min(8, max(n // 2, 2)), max(n // 8, 1)
    methods = [f"{name}(batches={batches})" for name in ("nobm", "area", "area_nobm")]
    methods += [f"spectral(window={span})", f"obm(size={span})"]
    grid = {"processes": _PILOTS, "n": 512, "estimators": methods}
    recorded = any(map(is_dataset, checks.axis("process", settings.get("processes"))))
    if "coverage_se" in settings or recorded:
        return grid
    return grid | {"reps": 99_999 if settings.get("grouping") == "stratified" else 100_000}


def show(table: "pl.DataFrame", every_row: bool) -> None:
    """A block for each process and n, with long sweeps thinned to a few telling rows."""
    shown = table if every_row else _thinned(table)
    axes = [name for name in ("warmup", "level") if table[name].n_unique() > 1]
    columns = {"spec": "estimator", **{name: name for name in axes}}
    columns |= {"coverage": "coverage", "coverage_se": "s.e."}
    columns |= {"miss_below": "below", "miss_above": "above"}
    columns |= {"mean_half_length": "half-length", "cv_half_length": "c.v."}
    if (table["ok"] < 1).any():
        columns |= {"ok": "ok", "ok_and_wrong": "ok, wrong"}
    if (table["warmup"] != "none").any():
        columns |= {"mean_truncated": "mean cut", "bias": "bias", "mse": "mse"}
    for name in ("failed", "too_short", "gave_up", "efficiency"):
        if name in table and (table[name] > 0).any():
            columns[name] = name.replace("_", " ")
    shares = {"coverage", "coverage_se", "miss_below", "miss_above", "ok", "ok_and_wrong"}

    for block in shown.partition_by("process", "n", "runs", maintain_order=True):
        say(_title(block.row(0, named=True), axes))
        rows = (
            [f"{x:.4f}" if name in shares and x is not None else x for name, x in row.items()]
            for row in block.select(list(columns)).iter_rows(named=True)
        )
        print_table(list(columns.values()), rows, left=1 + ("warmup" in axes))
        say()
    say("below, above: the share of intervals that lie wholly below or above the true mean.")
    if len(shown) < len(table):
        say(
            f"{len(shown):,} of {len(table):,} cells are shown, with that of each sweep whose "
            "coverage is nearest the level. --all-rows and --json give them all."
        )


def _title(row: dict[str, Any], axes: list[str]) -> str:
    mean = f"true mean {row['truth']:.6g}"
    if row["truth_se"]:
        mean = f"mean {row['truth']:.6g} (s.e. {figure(row['truth_se'])}, from separate long runs)"
    parts = [mean, f"n = {row['n']:,}", f"{row['reps']:,} replications"]
    if row["runs"] > 1:
        parts[1] += f" in each of {row['runs']:,} pooled runs"
    if "level" not in axes:
        parts.append(f"nominal {100 * row['level']:g}%")
    if "warmup" not in axes and row["warmup"] != "none":
        parts.append(f"warm-up {row['warmup']}")
    return f"{row['process']}: {', '.join(parts)}"


def _thinned(table: "pl.DataFrame") -> "pl.DataFrame":
    """Of each long sweep, rows evenly spaced in log parameter, and the best."""
    import numpy as np
    import polars as pl

    keep = []
    method = pl.col("spec").str.replace(r"=\d+", "").alias("method")
    indexed = table.with_columns(method).with_row_index()
    for sweep in indexed.partition_by("process", "n", "runs", "warmup", "method", "level"):
        places = np.arange(len(sweep))
        if len(sweep) > 2 * _ROWS_A_SWEEP and not sweep["parameter"].has_nulls():
            values = sweep["parameter"].to_numpy()
            marks = np.geomspace(values.min(), values.max(), _ROWS_A_SWEEP)
            best = (sweep["coverage"] - sweep["level"]).abs().to_numpy().argmin()
            places = np.append(np.abs(values - marks[:, None]).argmin(axis=1), best)
        keep.append(sweep["index"].to_numpy()[places])
    return table[np.unique(np.concatenate(keep))]
