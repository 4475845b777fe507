"""Ranking and selection: the procedures, and the steps of Dickinson's that stand alone."""

from vsim.core.method import Registry
from vsim.selection.auto import Auto
from vsim.selection.base import Procedure
from vsim.selection.dickinson import Dickinson
from vsim.selection.goal import Goal
from vsim.selection.sequential import Kn, KnPlusPlus, Ocba, Paulson
from vsim.selection.staged import (
    Bechhofer,
    BechhoferDunnettSobel,
    DudewiczDalal,
    DudewiczZaino,
    Nsgs,
    Rinott,
)
from vsim.selection.steps import (
    batch_means,
    critical_value,
    cusum_truncation,
    normal_batch_size,
    second_stage,
    shapiro_wilk,
    spectrum_at_zero,
)
from vsim.selection.subsets import Gupta, Mosteller, slippage_test

__all__ = [
    "Goal",
    "Procedure",
    "batch_means",
    "critical_value",
    "cusum_truncation",
    "normal_batch_size",
    "second_stage",
    "shapiro_wilk",
    "slippage_test",
    "spectrum_at_zero",
]

PROCEDURES: Registry[Procedure] = Registry(
    "procedure",
    Procedure,
    [
        Bechhofer,
        BechhoferDunnettSobel,
        DudewiczDalal,
        DudewiczZaino,
        Gupta,
        Paulson,
        Mosteller,
        Dickinson,
        Rinott,
        Nsgs,
        Kn,
        KnPlusPlus,
        Ocba,
        Auto,
    ],
)
