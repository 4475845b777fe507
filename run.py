"""Run vsim from a checkout with nothing but Python: this sets up `.venv` when it must.

python run.py test [PYTEST ARGUMENTS]    the tests
python run.py accelerator [ARGUMENTS]    the tests that compile for CUDA; no GPU is needed
python run.py faults [ARGUMENTS]         the tests with real signals, pipes and clusters
python run.py lowest [ARGUMENTS]         the tests on the lowest versions that are allowed
python run.py lint                       ruff, mypy and import-linter
python run.py bench [SECTION]...         the benchmarks
python run.py COMMAND ...                `vsim COMMAND ...`, such as `study`
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
PIP = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
PYTEST = [PYTHON, "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]

# For each task, the extras that it needs and its commands. The last takes the arguments.
TASKS = {
    "test": ("[test]", [PYTEST]),
    "accelerator": ("[test,plan]", [[*PYTEST, "tests/accelerator"]]),
    "faults": ("[test]", [[*PYTEST, "tests/faults"]]),
    "bench": ("[bench,dask,peers]", [[PYTHON, "-m", "bench"]]),
    "lint": (
        "[lint]",
        [
            [PYTHON, "-m", "ruff", "check", "."],
            [PYTHON, "-m", "ruff", "format", "--check", "."],
            [str(SCRIPTS / "lint-imports")],
            [PYTHON, "-m", "mypy"],
        ],
    ),
}


def install(extras: str) -> None:
    """Install the checkout with these extras, unless it is there and pyproject.toml unchanged."""
    wanted = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()
    stamp = VENV / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if stamp.exists():
        return
    print(f"Installing vsim{extras} into {VENV} ...", file=sys.stderr)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(VENV, with_pip=True)
    command = [PYTHON, *PIP, "--editable", f".{extras}"]
    subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=True)
    stamp.touch()


def on_lowest_versions(arguments: list[str]) -> None:
    """The tests, in a new environment where each lower bound of pyproject.toml is met exactly."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["dask"]
    pins = [line.replace(">=", "==") for line in needed if ">=" in line]
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = str(Path(folder, SCRIPTS.name, "python"))
        subprocess.run([python, *PIP, *pins, "--editable", ".[test]"], cwd=ROOT, check=True)
        subprocess.run([python, *PYTEST[1:], *arguments], cwd=ROOT, check=True)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("vsim needs Python 3.11 or later.")
    if not arguments:
        sys.exit(__doc__)
    try:
        if arguments[0] == "lowest":
            on_lowest_versions(arguments[1:])
            return 0
        if arguments[0] not in TASKS:
            install("")
            return subprocess.call([PYTHON, "-m", "vsim", *arguments])
        extras, (*first, last) = TASKS[arguments[0]]
        install(extras)
        if "pytest" in last:  # or the CUDA plug-in complains that there is no GPU
            os.environ.setdefault("JAX_PLATFORMS", "cpu")
        for command in (*first, last + arguments[1:]):
            subprocess.run(command, cwd=ROOT, check=True)
    except subprocess.CalledProcessError as failure:
        return failure.returncode
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
