"""What a method says of its data. Outside the kernels a status is its name in lower case."""

from enum import IntEnum


class Status(IntEnum):
    OK = 0
    TOO_SHORT = 1
    CONSTANT = 2
    NOT_STATIONARY = 3
    NOT_FINITE = 4
    NO_VARIANCE = 5  # the variance estimate came out zero or negative
    BUDGET_SPENT = 6
    SOURCE_ENDED = 7
    NEAR_ZERO = 8
    TIE = 9
    RUNS_DISAGREE = 10
    FEW_IN_TAIL = 11
    IDENTICAL_RUNS = 12
    STUCK = 13
    TAIL_DRIFTS = 14
    DEPENDENT_RUNS = 15
    FAILED = 16  # the user's own function raised an exception
