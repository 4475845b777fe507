"""A result folder, claimed for one study."""

import contextlib
import importlib.metadata
import json
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import filelock
import polars as pl

import vsim
from vsim.errors import InputError
from vsim.notices import notify
from vsim.studies.engine.store import layout, methods
from vsim.studies.engine.store.checkpoints import Checkpoints
from vsim.studies.engine.store.definition import Definition, disagreement

_LIBRARIES = ("jax", "jaxlib", "equinox", "numpy", "scipy", "polars")


class Folder:
    """Holds the folder's lock until `close`. A folder that is refused is left as it was."""

    def __init__(
        self,
        path: Path,
        definition: Definition,
        defaults: Mapping[str, Any],
        amounts: Mapping[str, Any],
        used: methods.Used,
    ) -> None:
        self._methods, self._ambiguous = used
        self.path, self._asked, self._defaults = path.expanduser(), definition, defaults
        self._lock = filelock.FileLock(self.path / layout.LOCK, timeout=0, thread_local=False)
        self._made_here, self._new = not self.path.exists(), False
        try:
            self._inspect()
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
            try:
                self._begin(amounts)
            except BaseException:
                self.close()
                raise
        except filelock.Timeout:
            raise InputError(f"{self.path} is in use by a study that is still running") from None
        except OSError as error:
            raise InputError(f"cannot use the folder {path}: {error.strerror or error}") from None

    def _inspect(self) -> dict[str, Any] | None:
        """The manifest, or what can be recovered of it. It refuses any other's folder."""
        if not self.path.exists():
            return None
        if not self.path.is_dir():
            raise InputError(f"out must be a folder, and {self.path} is a file")
        stored = layout.read_manifest(self.path) or layout.recover_header(self.path)
        if stored is None:
            names = {entry.name for entry in self.path.iterdir() if not entry.name.startswith(".")}
            if names and not ({layout.MANIFEST, layout.TALLIES} <= names <= {*layout.NAMES}):
                raise InputError(
                    f"{self.path} holds other files and no vsim study. Name a new or empty folder"
                )
        elif reason := disagreement(stored["definition"], self._asked, self._defaults):
            raise InputError(f"{self.path} holds another study: {reason}. Name another folder")
        else:
            for name, record in self._methods.items():
                if methods.changed(stored.get("methods", {}).get(name), record):
                    raise InputError(
                        f"{self.path} holds another study: the code of {name}, or something that "
                        "it uses, has changed. Name another folder"
                    )
        return stored

    def _begin(self, amounts: Mapping[str, Any]) -> None:
        stored = self._inspect()  # again, now that nobody else can change it
        manifest = self.path / layout.MANIFEST
        self._new = stored is None and not manifest.exists()
        if not self._new and "runs" not in (stored or {}):
            notify(f"{manifest} is damaged or missing, and is written again")
        self._manifest = stored or layout.header(self._asked)
        self._header = layout.header(self._manifest["definition"])
        if self._methods:
            self._manifest["methods"] = self._header["methods"] = self._methods
        runs = self._manifest.setdefault("runs", [])
        releases = {str(run.get("versions", {}).get("vsim")) for run in runs} - {vsim.__version__}
        if releases:
            notify(f"{self.path} holds work by vsim {min(releases)}, which this run builds on")
        for leftover in (*self.path.glob(".*.part"), *self.path.glob(f"{layout.TALLIES}/.*.part")):
            leftover.unlink()
        self._run = {"amounts": dict(amounts), "versions": _versions(), "finished": False}
        if runs[-1:] == [self._run]:
            runs.pop()
        runs.append(self._run)
        self._save()
        (self.path / layout.TALLIES).mkdir(exist_ok=True)
        self.checkpoints = Checkpoints(self.path / layout.TALLIES, self._header, self._ambiguous)

    def _save(self) -> None:
        text = json.dumps(self._manifest, indent=1) + "\n"
        layout.write(self.path / layout.MANIFEST, text.encode())

    def finish(self, table: pl.DataFrame) -> None:
        data = layout.parquet(table, self._header)
        layout.write(self.path / layout.CSV, layout.csv(table))
        layout.write(self.path / layout.PARQUET, data)
        self._run |= {"finished": True, "table": layout.digest(data)}
        runs = self._manifest["runs"]
        if runs[-2:-1] == [self._run]:
            runs.pop()
        self._save()
        self._new = False

    def close(self) -> None:
        """A new folder that came to hold no work is given up, so that a corrected study may run."""
        tallies = self.path / layout.TALLIES
        unused = self._new and not any(tallies.glob("*.parquet"))
        if unused:
            with contextlib.suppress(OSError):
                (self.path / layout.MANIFEST).unlink(missing_ok=True)
                tallies.rmdir()
        self._lock.release()
        if unused and self._made_here:
            with contextlib.suppress(OSError):
                (self.path / layout.LOCK).unlink(missing_ok=True)
                self.path.rmdir()


def _versions() -> dict[str, str]:
    ours = {"vsim": vsim.__version__, "python": platform.python_version()}
    return ours | {name: importlib.metadata.version(name) for name in _LIBRARIES}
