"""Open queues and lines of them."""

from vsim.processes.base import Process
from vsim.processes.queues.mm1 import MM1

QUEUES: list[type[Process]] = [MM1]
