"""The named formats, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from vsim.errors import InputError, unknown
from vsim.readers.formats import (
    ciw,
    cmdstan,
    gromacs,
    jaamsim,
    jmeter,
    lammps,
    netlogo,
    omnetpp,
    plumed,
    scavetool,
    simmer,
    text_tables,
)
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import Table

TEXT = "text"

_Reader = tuple[Callable[[TextFile], bool], Callable[[TextFile], list[Table] | None]]
_Annotator = tuple[Callable[[list[str]], bool], Callable[[Table], Table]]


@dataclass(frozen=True)
class Format:
    title: str
    by_text: _Reader | None = None
    """A test of a file's first lines, and a reader that gives None if its marks are not there."""
    by_names: _Annotator | None = None
    """A test of a table's names, however it was stored, and what gives its columns their roles."""


FORMATS = {
    "plumed": Format("PLUMED", (plumed.matches, plumed.read)),
    "netlogo": Format(
        "NetLogo BehaviorSpace", (netlogo.matches, netlogo.read), (netlogo.fits, netlogo.annotate)
    ),
    "cmdstan": Format("CmdStan", (cmdstan.matches, cmdstan.read), (cmdstan.fits, cmdstan.annotate)),
    "scavetool": Format("OMNeT++ scavetool CSV", (scavetool.matches, scavetool.read)),
    "omnetpp": Format("OMNeT++ vectors", (omnetpp.matches, omnetpp.read)),
    "gromacs": Format("GROMACS", (gromacs.matches, gromacs.read)),
    "lammps": Format("LAMMPS log", (lammps.matches, lammps.read)),
    "jaamsim": Format("JaamSim", (jaamsim.matches, jaamsim.read)),
    "jmeter": Format("JMeter", (jmeter.matches, jmeter.read), (jmeter.fits, jmeter.annotate)),
    "ciw": Format("Ciw records", by_names=(ciw.fits, ciw.annotate)),
    "simmer": Format("simmer resources", by_names=(simmer.fits, simmer.annotate)),
}
_ALIASES = {"behaviorspace": "netlogo", "stan": "cmdstan", "xvg": "gromacs", "vec": "omnetpp"}
_ALIASES |= {"omnet": "omnetpp", "omnet++": "omnetpp", "jtl": "jmeter", "colvar": "plumed"}
_ALIASES |= dict.fromkeys(("csv", "tsv", "table", "plain", "none"), TEXT)


def format_name(given: str | None) -> str | None:
    name = None if given is None or given == "auto" else _ALIASES.get(given.lower(), given.lower())
    if name not in (None, TEXT, *FORMATS):
        raise unknown("--format", given, [TEXT, *FORMATS])
    return name


def title_of(names: str) -> str:
    """`Reading.format` in words."""
    stored = {TEXT: "text table", "memory": "data in memory", "parquet": "Parquet"}
    stored |= {"npy": "NumPy array", "npz": "NumPy arrays"}
    stored |= {name: f"{known.title} (--format {name})" for name, known in FORMATS.items()}
    return ", ".join(stored.get(name, name) for name in names.split(", "))


def read_named(file: TextFile) -> list[Table]:
    """The tables of a text file, by the format that was asked for or else the one that it shows."""
    asked = format_name(file.options.format)
    if asked == "omnetpp" and scavetool.matches(file):
        asked = "scavetool"
    for name, known in FORMATS.items():
        if known.by_text and (name == asked or (asked is None and known.by_text[0](file))):
            if (tables := known.by_text[1](file)) is not None:
                return [replace(table, format=name) for table in tables]
            if asked is not None:
                raise _not_in(name)
    return text_tables.read(file)


def recognised(table: Table, given: str | None) -> Table:
    """A table with the roles that its format gives, if its names show one."""
    asked = format_name(given)
    if table.format in FORMATS or asked == TEXT:
        return table
    names = [column.name for column in table.columns]
    for name, known in FORMATS.items():
        if asked in (None, name) and known.by_names and known.by_names[0](names):
            return replace(known.by_names[1](table), format=name)
    if asked is not None:
        raise _not_in(asked)
    return table


def _not_in(name: str) -> InputError:
    return InputError(
        f"it does not have the layout of {FORMATS[name].title} (--format {name}). "
        f"--format {TEXT} reads a plain table"
    )
