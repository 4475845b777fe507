"""What a method of your own is made of. `vsim.register` then gives it a name in specs."""

from vsim.extend.bases import Estimator, Procedure, Process, Rule
from vsim_kernels.cut import Cut
from vsim_kernels.estimators.batches import batch_means
from vsim_kernels.fit import Fit
from vsim_kernels.paths import Recursion
from vsim_kernels.random import exponential, normal
from vsim_kernels.series import Series, lag_products, running_sum
from vsim_kernels.status import Status

__all__ = [
    "Cut",
    "Estimator",
    "Fit",
    "Procedure",
    "Process",
    "Recursion",
    "Rule",
    "Series",
    "Status",
    "batch_means",
    "exponential",
    "lag_products",
    "normal",
    "running_sum",
]
