"""`vsim validate`: the kernels against the NumPy reference."""

import dataclasses
from typing import Annotated

import typer

from vsim.cli import output
from vsim.cli.plugin_option import Plugins, loaded


def command(
    names: Annotated[
        list[str] | None, typer.Argument(help="Only these families or methods.")
    ] = None,
    plugins: Plugins = None,
    json: output.Json = False,
) -> None:
    """Compare every kernel with its NumPy twin, and test the random numbers.

    Exits 1 if any check fails.
    """
    from vsim.validation.checks import TOLERANCE, validate

    with loaded(plugins):
        checks = validate(names or [], progress=True)
    failed = [check for check in checks if not check.passed]
    if json:
        rows = [dataclasses.asdict(check) for check in checks]
        output.print_json({"passed": not failed, "tolerance": TOLERANCE, "checks": rows})
    else:
        output.print_table(
            ["family", "name", "measure", "value", "result"],
            (
                [c.family, c.name, c.measure, f"{c.value:.2g}", "ok" if c.passed else "FAILED"]
                for c in checks
            ),
            left=3,
        )
        output.say(f"\n{len(checks) - len(failed)} of {len(checks)} checks passed.")
        output.say(f"The two paths must agree to {TOLERANCE:g}, and on every integer and status.")
    if failed:
        raise typer.Exit(1)
