"""The inventory, computer and plant models of the papers."""

from vsim.processes.base import Process

MODELS: list[type[Process]] = []
