"""`vsim list`: every named method."""

import dataclasses
import inspect
import textwrap
from typing import Annotated, Any

from typer import Argument

from vsim.cli import output
from vsim.cli.plugin_option import Plugins, loaded
from vsim.errors import unknown


def command(
    name: Annotated[str | None, Argument(help="A family, or a method to describe in full.")] = None,
    plugins: Plugins = None,
    json: output.Json = False,
) -> None:
    """List the processes and methods, with their parameters."""
    from vsim.families import FAMILIES

    with loaded(plugins):
        listed = {
            family: [_entry(m) for m in registry if name in (None, family, m.name)]
            for family, registry in FAMILIES.items()
        }
    listed = {family: entries for family, entries in listed.items() if entries}
    if not listed:
        names = dict.fromkeys(member.name for registry in FAMILIES.values() for member in registry)
        raise unknown("family or method", name, [*FAMILIES, *names])
    if json:
        output.print_json(listed)
        return
    for family, entries in listed.items():
        output.say(family)
        for entry in entries:
            output.say(
                textwrap.fill(entry["usage"], 100, initial_indent="  ", subsequent_indent="    ")
            )
            text = (
                entry["description"]
                if entry["name"] == name
                else textwrap.fill(entry["summary"], 94)
            )
            output.say(textwrap.indent(text, " " * 6))
        output.say()


def _entry(member: Any) -> dict[str, Any]:
    from vsim.core import method, spec

    parameters = method.parameters(member)
    required = [name for name, default in parameters.items() if default is dataclasses.MISSING]
    defaults = {name: default for name, default in parameters.items() if name not in required}
    listed = ", ".join([*required, *(spec.write("", {k: x})[1:-1] for k, x in defaults.items())])
    return {
        "name": member.name,
        "usage": f"{member.name}({listed})" if listed else member.name,
        "required": required,
        "defaults": defaults,
        "examples": member.examples or (member.name,),
        "summary": method.summary(member),
        "description": inspect.getdoc(member),
    }
