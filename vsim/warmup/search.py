"""The base of the rules that judge the start of a series against its end."""

import abc

import numpy as np

from vsim.reference import results
from vsim.reference.results import Units
from vsim.reference.warmup import search as twin
from vsim.warmup.base import LaneRule
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.warmup import search as kernel


class Search(LaneRule):
    """A rule that has no units, and that passes over a constant stretch at the end.

    A stretch counts if it has ten values and 1% of the series, or else half, unless its value also
    makes up three quarters of the rest. Where the rest never settles and is no longer than the
    stretch, the cut falls where the stretch begins.
    """

    @abc.abstractmethod
    def search(self, standard: kernel.Standard) -> Cut:
        """The kernel. In each lane the last half has mean 0 and range 1."""

    @abc.abstractmethod
    def search_reference(self, x: np.ndarray) -> results.Cut:
        """The NumPy twin of `search`."""

    def cuts(self, lanes: Lanes) -> Cut:
        return kernel.searched(lanes, self.search, self.least)

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        return twin.searched(x, self.search_reference, self.least)
