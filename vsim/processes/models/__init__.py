"""The inventory, computer and plant models of the papers."""

from vsim.processes.base import Process
from vsim.processes.models.inventory import Inventory
from vsim.processes.models.trivariate import Trivariate

MODELS: list[type[Process]] = [Trivariate, Inventory]
