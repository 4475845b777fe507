"""The public interface of the vsim that is installed, as a set of promises, one to a line.

A later release may add lines. It may not lose one.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import typer.main

MODULES = ("", ".extend", ".readers", ".reports", ".selection", ".papers")

REQUIRED = "is required"

_GOAL = "--delta 1 --pstar 0.9 --best max"
_FEW = "--reps 4 --backend numpy"
COMMANDS = (
    "analyse {file} --by run",
    f"select {{file}} --system run --column wait {_GOAL}",
    f"study --process ar1(phi=0.5) --n 64 --estimator nobm(4) --warmup mser {_FEW}",
    f"study --process ar1(phi=0.5) --n 64 --estimator nobm(4) --grouping antithetic {_FEW}",
    f"selection-study --system normal(mean=[0,1]) --procedure rinott {_GOAL} {_FEW}",
    f"start-study --process mm1(0.5,sojourn) --rule fishman_moore(0.1) {_FEW}",
    f"sequential-study --process normal(mean=10) --target 0.1 {_FEW}",
    "search --process normal --n 32 --estimator nobm([2,4]) --reps 256 --backend numpy",
    "simulate normal --n 3 --backend numpy",
    "theory ar1(phi=0.5) --n 32 --estimator nobm(4)",
    "reproduce adlakha-fishman --reps 100",
    "validate classical",
    "list",
)


def names():
    """Exported names with their signatures, and the members of exported classes."""
    for module in (importlib.import_module(f"vsim{name}") for name in MODULES):
        for name in module.__all__:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))


def _described(path, value):
    yield path
    if inspect.isclass(value):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        yield from (f"{path}.{field.name}" for field in fields if field.name[0] != "_")
        for owner in value.__mro__:
            for name in vars(owner) if owner.__module__.startswith("vsim") else ():
                if name[0] != "_":
                    yield f"{path}.{name}"
                    if callable(member := getattr(value, name, None)) and inspect.isroutine(member):
                        yield from _parameters(f"{path}.{name}", member)
        if not fields or inspect.isabstract(value):
            return
    if callable(value):
        yield from _parameters(path, value)
        result = getattr(value, "__annotations__", {}).get("return")
        if isinstance(result, str):  # a postponed annotation
            result = getattr(value, "__globals__", {}).get(result)
        if dataclasses.is_dataclass(result) and not inspect.isclass(value):
            yield from (
                f"{path}().{f.name}" for f in dataclasses.fields(result) if f.name[0] != "_"
            )


def _parameters(path, function):
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name[0] == "_":
            continue
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{path}({'*' if p.kind == p.VAR_POSITIONAL else '**'})"
            continue
        yield f"{path}({p.name})"
        if p.kind != p.KEYWORD_ONLY:
            yield f"{path}({p.name}) is at {place}"
        if p.default is p.empty:
            yield f"{path}({p.name}) {REQUIRED}"
        elif isinstance(p.default, int | float | str | tuple | None) and p.name != "backend":
            yield f"{path}({p.name}) defaults to {p.default!r}"  # both backends give one answer


def specs():
    """Every named method, with its parameters in order and their defaults."""
    for family, methods in run("list").items():
        for method in methods:
            path = f"{family} {method['name']}"
            yield path
            for place, name in enumerate([*method["required"], *method["defaults"]]):
                yield f"{path}({name}) is at {place}"
            yield from (f"{path}({name}) {REQUIRED}" for name in method["required"])
            yield from (f"{path}({k}) defaults to {x!r}" for k, x in method["defaults"].items())


def flags():
    from vsim import cli

    yield f"vsim.cli:{cli.main.__name__}"
    yield from _parameters("vsim.cli:main", cli.main)
    root = typer.main.get_command(cli._app())
    for name, command in {"": root, **root.commands}.items():
        for p in command.params:
            for flag in (*p.opts, *p.secondary_opts):
                path = f"vsim {name} {flag}"
                yield path
                yield from [f"{path} {REQUIRED}"] * p.required
                yield from [f"{path} repeats"] * (p.multiple or p.nargs == -1)
                if p.default is not None and not p.multiple and p.name != "backend":
                    yield f"{path} defaults to {p.default!r}"


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        file, rng = Path(folder) / "waits.csv", np.random.default_rng(0)
        rows = (f"{i},{run},{rng.exponential():.4f}\n" for run in (1, 2) for i in range(300))
        file.write_text("customer,run,wait\n" + "".join(rows))
        for command in COMMANDS:
            document = run(*(word.format(file=file) for word in command.split()))
            yield from _keys(f"vsim {command.split()[0]} --json: ", document)


def _keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(path, item)
    elif isinstance(value, dict) and not path.endswith("defaults"):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(f"{path}.{key}", item)


def run(*arguments):
    from vsim.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as out:
        code = main([*arguments, "--json"])
    assert code in (0, 1), arguments
    return json.loads(out.getvalue())


PARTS = {part.__name__: part for part in (names, specs, flags, json_keys)}


def broken(promised, offered):
    """What a program written against `promised` could trip over in `offered`."""
    promised, offered = set(promised), set(offered)
    lost = {line for line in promised - offered if not line.endswith(REQUIRED)}
    demanded = {line for line in offered - promised if line.endswith(REQUIRED)}
    owners = set(map(_owner, promised))
    return sorted(lost | {line for line in demanded if _owner(line) in owners})


def _owner(line):
    return line.partition("(")[0].partition(" --")[0]
