"""`vsim analyse`: an interval for each output in a user's files."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from vsim.cli import output
from vsim.cli.file_options import By, Estimator, Report, Time, Warmup, reads_files
from vsim.cli.plugin_option import Plugins, loaded
from vsim.files import check_output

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
    system: Annotated[
        str | None, Option(help="An answer for each value of this column.", metavar="COLUMN")
    ] = None,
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

    Reads CSV and other text, xlsx, Parquet, .npy, OMNeT++ .vec and GROMACS .xvg, packed or not.
    Several files are runs of one model.
    """
    from vsim.answers import wording
    from vsim.answers.intervals import Question, answer_all
    from vsim.readers import read_series

    with loaded(plugins):
        question = Question.checked(estimator, warmup, level, quantile, precision, backend)
        if report:
            check_output(report, ["/dev/stdin" if file == "-" else file for file in files])
        reading = read_series(
            files,
            columns=column or (),
            by=by,
            time=time,
            system=system,
            separate=separate,
            options=options,
        )
        answers = answer_all(reading.series, question)
        if report:
            wording.write_report(answers, reading, report)
    if json:
        output.print_json(wording.document(answers, reading))
        return
    for line in wording.page(answers, reading):
        output.say(line)
    if report:
        output.say(f"\nThe report is in {report}.")
