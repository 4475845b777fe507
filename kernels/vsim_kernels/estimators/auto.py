"""The automatic interval."""

from vsim_kernels.estimators.batches import nobm
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series


def auto(series: Series) -> Fit:
    return nobm(series, [5])
