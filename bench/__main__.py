"""Run the benchmarks and print each target beside what was measured."""

import argparse
import importlib
import os
import pkgutil
import platform
from pathlib import Path

from bench.common import Disagreement, Target, print_table, say


def main() -> int:
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    sections = [m.name for m in found if not m.ispkg and m.name not in ("__main__", "common")]
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    parser.add_argument("--quick", action="store_true", help="little work: figures mean nothing")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no section {min(unknown)!r}; choose from {', '.join(sections)}")

    import jax

    say(f"{platform.machine()}, {os.cpu_count()} cores, jax {jax.__version__} on {jax.devices()}")
    targets: list[Target] = []
    agreed = True
    for section in arguments.sections or sections:
        say(f"\n== {section} ==")
        try:
            targets += importlib.import_module(f"bench.{section}").run(arguments.quick)
        except ModuleNotFoundError as missing:
            say(f"Not run: it needs {missing.name}. Install the extras bench, dask and peers.")
        except Disagreement as error:
            say(f"DISAGREEMENT: {error}")
            agreed = False
    say()
    print_table(
        ["target", "measured", "at least", "at most", ""],
        ([t.name, t.value, t.least, t.most, "met" if t.met else "MISSED"] for t in targets),
    )
    return 0 if agreed else 1


if __name__ == "__main__":
    raise SystemExit(main())
