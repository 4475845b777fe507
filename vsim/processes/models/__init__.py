"""The inventory, computer and plant models of the papers."""

from vsim.processes.base import Process
from vsim.processes.models.computers import Interactive, TimeShared
from vsim.processes.models.inventory import Inventory
from vsim.processes.models.steelworks import Steelworks
from vsim.processes.models.trivariate import Trivariate

MODELS: list[type[Process]] = [Trivariate, Inventory, TimeShared, Interactive, Steelworks]
