"""Interval methods."""

from vsim.core.method import Registry
from vsim.estimators.adaptive import Autoregressive, HeidelbergerWelch, Regenerative, VonNeumann
from vsim.estimators.auto import Auto
from vsim.estimators.base import Estimator
from vsim.estimators.batches import Area, AreaNobm, Classical, Nobm, Replications
from vsim.estimators.chains import Bartlett, Blocking, Cosine, Gamma, InitialSequence, Lugsail
from vsim.estimators.cramer_von_mises import CramerVonMises
from vsim.estimators.kevork import Kevork
from vsim.estimators.maximum import Maximum, MaximumNobm
from vsim.estimators.n_skart import NSkart
from vsim.estimators.windows import Obm, Spectral

ESTIMATORS: Registry[Estimator] = Registry(
    "estimator",
    Estimator,
    [
        Auto,
        Classical,
        Replications,
        Nobm,
        Area,
        AreaNobm,
        Maximum,
        MaximumNobm,
        Spectral,
        Obm,
        HeidelbergerWelch,
        Autoregressive,
        Regenerative,
        VonNeumann,
        Kevork,
        InitialSequence,
        Bartlett,
        Gamma,
        Blocking,
        Lugsail,
        Cosine,
        CramerVonMises,
        NSkart,
    ],
)
