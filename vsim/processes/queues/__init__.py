"""Open queues and lines of them."""

from vsim.processes.base import Process
from vsim.processes.queues.named import MM1, MMc, Tandem

QUEUES: list[type[Process]] = [MM1, MMc, Tandem]
