"""What can be simulated."""

from vsim.core.method import Registry
from vsim.processes.base import Process
from vsim.processes.dataset import Dataset
from vsim.processes.linear import Ar1, Arma, Ear1, Normal
from vsim.processes.models import MODELS
from vsim.processes.queues import QUEUES

PROCESSES: Registry[Process] = Registry(
    "process", Process, [Normal, Ar1, Arma, Ear1, *QUEUES, *MODELS], unlisted=[Dataset]
)


def process(spec: str | Process) -> Process:
    """The process that a spec such as `mm1(rho=0.8)` names.

    Its `.mean` is the exact steady-state mean; `.autocovariance(n)` and `.transient_mean(n)`
    give n exact values. Each is None where it is not known.

    >>> round(vsim.process("mm1(rho=0.8)").mean, 6)
    3.2
    """
    return PROCESSES.one(spec)
