"""Rules that find the end of the warm-up."""

from vsim.core.method import Registry
from vsim.warmup.auto import Auto
from vsim.warmup.base import Rule
from vsim.warmup.bridge import Cusum, HeidelbergerWelch, Schruben, SchrubenSinghTierney
from vsim.warmup.equilibration import Chodera, Red
from vsim.warmup.fishman import Fishman
from vsim.warmup.fixed import Fixed
from vsim.warmup.heuristics import Crossings, Schriber
from vsim.warmup.kevork import Kevork
from vsim.warmup.mser import Mser

RULES: Registry[Rule] = Registry(
    "warm-up rule",
    Rule,
    [
        Auto,
        Fixed,
        Mser,
        Schriber,
        Crossings,
        Cusum,
        Schruben,
        SchrubenSinghTierney,
        HeidelbergerWelch,
        Fishman,
        Red,
        Chodera,
        Kevork,
    ],
)
