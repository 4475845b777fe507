"""`vsim analyse`: an interval for each output in a user's files."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from vsim.cli import output
from vsim.cli.file_options import By, Estimator, Report, System, Time, Warmup, reads_files
from vsim.cli.plugin_option import Plugins, loaded

if TYPE_CHECKING:
    from vsim.readers import ReadOptions


@reads_files
def command(
    files: Annotated[list[str], Argument(help="Output of a simulation; - for standard input.")],
    column: Annotated[
        list[str] | None, Option(help="Analyse only this; may be repeated.", metavar="COLUMN")
    ] = None,
    by: By = None,
    time: Time = None,
    system: System = None,
    separate: Annotated[bool, Option("--separate", help="An answer for each file.")] = False,
    estimator: Estimator = "auto",
    warmup: Warmup = "auto",
    level: Annotated[float, Option(help="Confidence level.", metavar="L")] = 0.95,
    quantile: Annotated[
        float | None, Option(help="Such as 0.9, in place of the mean.", metavar="P")
    ] = None,
    precision: Annotated[
        float | None,
        Option(help="Say how long a run gives this relative half-length.", metavar="R"),
    ] = None,
    bounds: Annotated[
        str | None,
        Option(help="A floor and ceiling of the values: 0:1, or 0: for waits.", metavar="LOW:HIGH"),
    ] = None,
    backend: Annotated[
        str | None, Option(help="jax or numpy; by default, the quicker.", metavar="NAME")
    ] = None,
    report: Report = None,
    plugins: Plugins = None,
    json: output.Json = False,
    *,
    options: "ReadOptions",
) -> None:
    """Estimate the steady-state mean of each output in a file, with an interval.

    Reads CSV and other text, spreadsheets, Parquet, .npy and the named formats of --format, packed
    or not. Several files are runs of one model.
    """
    from vsim.answers.analysis import analyse

    with loaded(plugins):
        result = analyse(
            files,
            column=column,
            by=by,
            time=time,
            system=system,
            separate=separate,
            estimator=estimator,
            warmup=warmup,
            level=level,
            quantile=quantile,
            precision=precision,
            bounds=bounds,
            backend=backend,
            report=report,
            **vars(options),
        )
    if json:
        output.print_json(result.to_dict())
        return
    output.say(str(result))
    if report:
        output.say(f"\nThe report is in {report}.")
