"""`vsim select`: which of the systems in a user's files is best."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from vsim.cli import output
from vsim.cli.file_options import By, Estimator, Report, System, Time, Warmup, reads_files
from vsim.cli.plugin_option import Plugins, loaded
from vsim.files import check_output

if TYPE_CHECKING:
    from vsim.readers import ReadOptions


@reads_files
def command(
    files: Annotated[list[str], Argument(help="A file for each system, or one that has them all.")],
    delta: Annotated[float, Option(help="The smallest difference that matters.", metavar="D")],
    pstar: Annotated[float, Option(help="The confidence asked for, such as 0.95.", metavar="P")],
    best: Annotated[str, Option(help="min or max.", metavar="WHICH")],
    column: Annotated[
        list[str] | None,
        Option(help="The output to compare; or, repeated, the systems.", metavar="COLUMN"),
    ] = None,
    system: System = None,
    top: Annotated[int, Option(help="Find the best M, not one.", metavar="M")] = 1,
    paired: Annotated[
        bool | None,
        Option(
            "--paired/--no-paired",
            help="Compare run by run; by default, if the systems share seeds.",
            show_default=False,
        ),
    ] = None,
    by: By = None,
    time: Time = None,
    estimator: Estimator = "auto",
    warmup: Warmup = "auto",
    report: Report = None,
    plugins: Plugins = None,
    json: output.Json = False,
    *,
    options: "ReadOptions",
) -> None:
    """Say which system is best so far, which cannot be ruled out, and how much more each needs.

    The systems are the files, or the combinations of --system, or the columns of one file.
    """
    from vsim.answers.comparison import Comparison
    from vsim.core import checks
    from vsim.readers import read_series

    checks.choice("best", best, ("min", "max"))
    checks.number("delta", delta, above=0, why="(the smallest difference of means that matters)")
    with loaded(plugins):
        if report:
            check_output(report, ["/dev/stdin" if file == "-" else file for file in files])
        reading = read_series(
            files,
            columns=column or (),
            by=by,
            time=time,
            system=system,
            separate=not system and len(files) > 1,
            options=options,
        )
        comparison = Comparison.of(reading, delta, pstar, best, estimator, warmup, paired, top)
    if report:
        comparison.write_report(report)
    if json:
        output.print_json(comparison.document())
        return
    for line in comparison.lines():
        output.say(line)
    if report:
        output.say(f"\nThe report is in {report}.")
