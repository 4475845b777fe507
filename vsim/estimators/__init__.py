"""Interval methods."""

from vsim.core.method import Registry
from vsim.estimators.auto import Auto
from vsim.estimators.base import Estimator
from vsim.estimators.batches import Area, AreaNobm, Classical, Nobm
from vsim.estimators.windows import Obm, Spectral

ESTIMATORS: Registry[Estimator] = Registry(
    "estimator", Estimator, [Auto, Classical, Nobm, Area, AreaNobm, Spectral, Obm]
)
