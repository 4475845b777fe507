"""`vsim simulate`: paths of a process, to a file or standard output."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vsim
from vsim.cli import output
from vsim.cli.plugin_option import Plugins, loaded
from vsim.errors import InputError
from vsim.files import atomic_write, check_output

_FORMATS = (".csv", ".parquet", ".npy")


def command(
    spec: Annotated[str | None, Argument(help="The process, such as 'mm1(rho=0.8)'.")] = None,
    process: Annotated[str | None, Option(help="The process, as a flag.")] = None,
    n: Annotated[int, Option("--n", help="Observations a replication.")] = 1000,
    reps: Annotated[int, Option(help="Replications.")] = 1,
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 0,
    start: Annotated[str, Option(help="steady or empty.")] = "steady",
    backend: Annotated[str, Option(help="jax, or numpy for the reference.")] = "jax",
    out: Annotated[Path | None, Option(help="A .csv, .parquet or .npy file to write.")] = None,
    plugins: Plugins = None,
    json: output.Json = False,
) -> None:
    """Simulate a process.

    A table has a column `value`, and with several replications stacks them under `run`. In a
    .npy file each row is a run. Without --out, CSV goes to standard output.
    """
    import numpy as np
    import polars as pl

    chosen = spec or process
    if chosen is None or (spec and process):
        raise InputError("name one process, as in: vsim simulate 'mm1(rho=0.8)'")
    if out and check_output(out).suffix.lower() not in _FORMATS:
        raise InputError(f"--out must end in one of {', '.join(_FORMATS)}, got {out.name!r}")
    with loaded(plugins):
        paths = vsim.simulate(chosen, n, reps, seed=seed, start=start, backend=backend)

    def table() -> pl.DataFrame:
        runs = {"run": np.arange(1, reps + 1).repeat(n)} if reps > 1 else {}
        return pl.DataFrame(runs | {"value": paths.ravel()})

    if out:
        with atomic_write(out) as scratch, scratch.open("wb") as file:
            match out.suffix.lower():
                case ".npy":
                    np.save(file, paths)
                case ".csv":
                    table().write_csv(file)
                case _:
                    table().write_parquet(file)
    if json:
        about = {"process": chosen, "mean": vsim.process(chosen).mean}
        output.print_json(about | ({"file": str(out)} if out else {"values": paths}))
    elif not out:
        for index, piece in enumerate(table().iter_slices(100_000)):
            sys.stdout.write(piece.write_csv(include_header=index == 0))
