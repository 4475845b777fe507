"""Duncan's multiple range test, which sorts means into groups that cannot be told apart."""

import functools
import math
import string

import numpy as np


@functools.lru_cache(maxsize=4096)
def significant_range(span: int, df: int, alpha: float) -> float:
    """How many standard errors the ends of `span` ranked means must differ by.

    It is the studentised range at probability (1 - alpha)^(span - 1). As in Duncan's tables, it
    never falls as the span grows: see `significant_ranges`.
    """
    from scipy.stats import studentized_range

    return float(studentized_range.ppf((1 - alpha) ** (span - 1), span, df))


def significant_ranges(count: int, df: int, alpha: float) -> np.ndarray:
    """The ranges for spans of 2 to `count` means, held level from where they would first fall."""
    ranges = [significant_range(2, df, alpha)]
    for span in range(3, count + 1):
        rising = len(ranges) < 2 or ranges[-1] > ranges[-2]
        ranges.append(max(ranges[-1], significant_range(span, df, alpha) if rising else 0))
    return np.array(ranges)


def groups(means: np.ndarray, standard_error: float, df: int, alpha: float) -> list[str]:
    """Letters for `means`, given from the largest down. Those that share one do not differ."""
    count = len(means)
    least = np.append(0, significant_ranges(count, df, alpha)) * standard_error
    letters: list[list[str]] = [[] for _ in means]
    covered, made = 0, 0
    for first in range(count):
        alike = means[first] - means[first:] <= least[: count - first]
        end = first + int(np.flatnonzero(alike)[-1]) + 1
        if end > covered:  # a span within one that is alike is never tested
            for member in letters[first:end]:
                member.append(_letter(made))
            covered, made = end, made + 1
    return ["".join(member) for member in letters]


def _letter(index: int) -> str:
    """A to Z, then A2 to Z2, and so on."""
    lap = math.floor(index / 26)
    return string.ascii_uppercase[index % 26] + (str(lap + 1) if lap else "")
