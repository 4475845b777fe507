"""The base of processes whose paths come from the host, and not from a kernel."""

from typing import Any, NoReturn

import equinox as eqx
import numpy as np

from vsim.core.traits import Trait
from vsim.errors import InputError
from vsim.processes.base import Process
from vsim.reference.random import Variates
from vsim_kernels import paths


class HostProcess(Process):
    """It defines `reference`, which serves either backend."""

    _traits = Trait.HOST

    def model(self, steady: bool) -> paths.Model:
        return _Absent(self.name)

    def sample(self, variates: Variates, n: int, start: str, backend: str) -> np.ndarray:
        return Process.sample(self, variates, n, start, "numpy")

    def _check_open_ended(self) -> None:
        """Refuse, if need be, a study that asks for more of a run as it goes."""

    def _refuse_grouping(self, variates: Variates) -> None:
        if variates.grouping is not None:
            raise InputError(
                f"{self.name} does not draw on vsim's uniforms, so its replications cannot be "
                f"{variates.grouping}"
            )


class _Absent(paths.Model):
    """It holds a kernel's place until there are paths to put there."""

    name: str = eqx.field(static=True)

    def begin(self, *_: Any) -> NoReturn:
        raise InputError(f"{self.name} runs on the host, and has no kernel to compile")

    def advance(self, *_: Any) -> NoReturn:
        self.begin()
