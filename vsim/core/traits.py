"""What a method says of itself, so that shared code need not know its name."""

import enum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vsim.core.method import Method


class Trait(enum.Flag):
    NONE = 0
    AUTOMATIC = enum.auto()
    """It stands for whatever suits the data, and so gives way on independent replications."""
    INDEPENDENT = enum.auto()
    """It takes the values as independent."""
    QUICK_TWIN = enum.auto()
    """Its twin makes a few passes over the data, and so beats compiling at any length."""
    PRESET = enum.auto()
    """A rule whose cut does not depend on the values."""
    HOST = enum.auto()
    """It has no kernel: it is a plain Python function, or recorded data."""


def has(method: "Method | None", trait: Trait) -> bool:
    return method is not None and trait in method._traits
