"""Write the reference pages that come from the code: `python docs/generate.py`."""

import dataclasses
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import vsim
from vsim import cli

FOLDER = Path(__file__).parent / "reference"
MODULES = ("vsim", *(f"vsim.{name}" for name in vsim._SUBPACKAGES))
_NOTE = "This page is written from the code by `python docs/generate.py`."


def public() -> Iterator[tuple[str, str, Any]]:
    """Each public name, with its module and what it stands for."""
    for module in MODULES:
        loaded = importlib.import_module(module)
        for name in sorted(loaded.__all__, key=str.lower):
            yield module, name, getattr(loaded, name)


def _signature(function: Any) -> str:
    """Names and defaults. The types are in the source."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return str(inspect.Signature(bare))


def _prose(thing: Any) -> str:
    """A docstring, with its examples fenced."""
    return re.sub(
        r"(?ms)^(>>> .*?)(?=\n\n(?!>>>)|\Z)", r"```text\n\1\n```", inspect.getdoc(thing) or ""
    )


def _members(kind: type) -> Iterator[str]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = [field.name for field in fields] or getattr(kind, "_fields", ())
    if names := [f"`{name}`" for name in names if not name.startswith("_")]:
        yield textwrap.fill(f"Fields: {', '.join(names)}.", 100) + "\n"
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        ours = inspect.isfunction(function) and function.__module__.startswith("vsim")
        if ours and not name.startswith("_"):
            call = "" if isinstance(member, property) else _signature(function).replace("cls, ", "")
            summary = " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())
            yield f"- `{name}{call}`" + (f": {summary}" if summary else "")


def api() -> str:
    usage = "Examples take `vsim`, `np` for NumPy and the function itself as imported."
    lines, section = ["# Python interface\n", _NOTE, usage + "\n"], None
    for module, name, thing in public():
        if module != section:
            lines.append(f"## {(section := module)}\n")
        if inspect.isclass(thing):
            lines += [f"### {name}\n", _prose(thing) + "\n", *_members(thing), ""]
        elif callable(thing):
            call = textwrap.fill(
                f"{module}.{name}{_signature(thing)}", 100, subsequent_indent="    "
            )
            lines += [f"### {name}\n", f"```text\n{call}\n```\n", _prose(thing) + "\n"]
    return _page(lines)


def _flag(parameter: Any) -> str:
    names = ", ".join(f"`{name}`" for name in (*parameter.opts, *parameter.secondary_opts))
    if parameter.param_type_name == "argument":
        names = f"`{parameter.name.upper()}`"
    default = parameter.default
    shown = (
        f"`{default}`" if isinstance(default, str | float | int) and default is not False else ""
    )
    meaning = " ".join((parameter.help or "").split()).replace("|", "\\|")
    return f"| {names} | {'required' if parameter.required else shown} | {meaning} |"


def commands() -> str:
    app: Any = typer.main.get_command(cli._app())
    listed = {name: command for name, command in app.commands.items() if not command.hidden}
    rows = {
        name: [_flag(p) for p in command.params if not getattr(p, "hidden", False)]
        for name, command in listed.items()
    }
    shared = {
        "every study": _common(rows, "study", "selection-study", "start-study", "sequential-study"),
        "both commands that read files": _common(rows, "analyse", "select"),
    }
    head = ["| flag | default | meaning |", "|---|---|---|"]
    lines = ["# Commands\n", _NOTE + "\n"]
    for name, command in listed.items():
        lines += [
            f"## vsim {name}\n",
            inspect.cleandoc(command.help or "").replace("\b\n", "") + "\n",
        ]
        group = next((x for x, flags in shared.items() if set(flags) <= set(rows[name])), "")
        lines += [*head, *(row for row in rows[name] if row not in shared.get(group, ())), ""]
        if group:
            anchor = group.replace(" ", "-")
            lines.append(f"It also takes the [flags of {group}](#flags-of-{anchor}).\n")
    for group, flags in shared.items():
        lines += [f"## Flags of {group}\n", *head, *flags, ""]
    return _page(lines)


def _common(rows: dict[str, list[str]], first: str, *others: str) -> list[str]:
    return [row for row in rows[first] if all(row in rows[other] for other in others)]


def _page(lines: list[str]) -> str:
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip() + "\n"


PAGES = {"api.md": api, "commands.md": commands}

if __name__ == "__main__":
    for page, text in PAGES.items():
        (FOLDER / page).write_text(text(), "utf-8")
