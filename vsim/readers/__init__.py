"""Users' files in: file -> tables -> named series, with notes on all that was assumed."""

from vsim.readers.options import ReadOptions
from vsim.readers.reading import read_series
from vsim.readers.series import PassedOver, Reading, Run, Series

__all__ = ["PassedOver", "ReadOptions", "Reading", "Run", "Series", "read_series"]
