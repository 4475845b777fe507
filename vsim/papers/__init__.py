"""The experiments of five papers, rerun and compared with their published figures.

Each paper is a subpackage with its figures in `data/` and a `runner.Paper` named `PAPER`.
"""

from vsim.papers.runner import names, reproduce
from vsim.papers.verdicts import Reproduction

__all__ = ["Reproduction", "names", "reproduce"]
