"""Rules that find the end of the warm-up."""

from vsim.core.method import Registry
from vsim.warmup.base import Rule
from vsim.warmup.fixed import Fixed

RULES: Registry[Rule] = Registry("warm-up rule", Rule, [Fixed])
