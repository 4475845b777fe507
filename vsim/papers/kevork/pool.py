"""Replications of one process, made as the thesis made them, with every interval of each.

A figure of chapter 7 is picked by looking at 400 replications, so more replications would give
a different figure and not a better one. The pool therefore keeps sums over small groups of
replications, from which the whole 400-replication experiment is drawn again many times.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

import vsim
from vsim.papers.kevork import thesis
from vsim.papers.kevork.testbed import METHODS, SIZES, autocovariance, paper_reps, spec, true_mean
from vsim.reference import autoregression
from vsim.theory import bias
from vsim.theory.bias import Floats

LENGTH = 1024  # of each series: all of it is tested and fitted, and its first n values analysed
GROUP = 20
REPEATS = 1000
LEVELS = (0.9, 0.95)
REFINED = "obm_refined"  # overlapping batch means with the degrees of freedom that he used
FITTED = -1  # the column, after those of the parameter values, of each series' own choice
_CHUNK = 2048
_LONGEST = 1e15  # far below one degree of freedom, a length would overflow when squared


class Sweep(NamedTuple):
    """The intervals of each series at every parameter value: NaN where there is none."""

    estimate: Floats
    se: Floats
    df: Floats

    def half_lengths(self, level: float) -> Floats:
        return self.se * special.stdtrit(self.df, (1 + level) / 2)


def sweep(x: Floats, method: str) -> Sweep:
    result = vsim.interval(x, f"{method}({bias.PARAMETERS[method]}=all)")
    df = np.nanmax(result.df, axis=0)
    return Sweep(x.mean(axis=1), result.standard_error, df)


def refined(overlapping: Sweep) -> Sweep:
    b = overlapping.df / 1.5 + 1
    return overlapping._replace(df=overlapping.df * (1 + (b - 1) ** (-0.5 - 0.6 * b)))


class Choice(NamedTuple):
    """For each series: the least biased column of a sweep, its parameter and its bias."""

    column: np.ndarray
    fitted_parameter: np.ndarray
    fitted_bias: Floats


def choose(parameters: np.ndarray, indicators: Floats) -> Choice:
    column = bias.least_biased(indicators)
    return Choice(column, parameters[column], np.abs(indicators - 1).min(axis=-1))


def fitted_autocovariance(x: Floats, n: int) -> Floats:
    return autoregression.autocovariance(autoregression.fit(x), n)


def fitted_choices(gamma: Floats) -> dict[tuple[int, str, bool], Choice]:
    """By (n, method, slipped): what exact theory chooses, and what Kevork's program did."""
    n, choices = gamma.shape[-1], {}
    for method in METHODS:
        exact = slipped = choose(*bias.curve(method, gamma))
        if method in ("spectral", "obm"):
            slipped = choose(*thesis.slipped_curve(method, gamma))
        choices[n, method, False], choices[n, method, True] = exact, slipped
    return choices


def _passes_start_up_test(key: str, x: Floats) -> np.ndarray:
    """Section 5.3: a series is used only if eq. 5.2 accepts its first 512 and 1,024 values."""
    accepted = np.ones(len(x), bool)
    for n in (512, LENGTH):
        pilot = key.startswith(("ar", "mm1"))
        gamma = autocovariance(key, n) if pilot else fitted_autocovariance(x[:20], n)
        window = choose(*thesis.slipped_curve("spectral", gamma)).fitted_parameter.mean()
        accepted &= ~thesis.start_up_test_rejects(x[:, :n], round(float(window)))
    return accepted


class Criteria(NamedTuple):
    coverage: Floats
    mean_half_length: Floats
    var_half_length: Floats


def _group_sums(errors: Floats, half_lengths: Floats) -> np.ndarray:
    """[statistic, group, column]: intervals that cover, intervals given, lengths and squares."""
    whole = len(errors) // GROUP * GROUP
    grouped = np.minimum(half_lengths[:whole], _LONGEST).astype(np.float32)
    grouped = grouped.reshape(-1, GROUP, half_lengths.shape[1])
    covers = errors[:whole].reshape(-1, GROUP, 1).astype(np.float32) <= grouped
    given, lengths = ~np.isnan(grouped), np.fmax(grouped, 0)
    return np.stack([v.sum(axis=1, dtype=np.float32) for v in (covers, given, lengths, lengths**2)])


def _criteria(weights: np.ndarray, sums: np.ndarray) -> Criteria:
    covers, given, lengths, squares = (weights @ sums).astype(float)
    mean = lengths / given
    reps = GROUP * weights.sum(axis=-1, keepdims=True, dtype=float)
    return Criteria(covers / reps, mean, (squares - given * mean**2) / (given - 1))


@dataclass(frozen=True)
class Pool:
    """`sums` is keyed by (level, n, method), and `choices` by (n, method, slipped)."""

    key: str
    sums: dict[tuple[float, int, str], np.ndarray]
    choices: dict[tuple[int, str, bool], Choice]
    draws: np.ndarray  # [repeat, group]: how often each group is drawn

    @property
    def reps(self) -> int:
        return GROUP * self.draws.shape[1]

    @property
    def share(self) -> float:
        return paper_reps(self.key) / self.reps

    def overall(self, level: float, n: int, method: str) -> Criteria:
        """[column], from all the replications."""
        return _criteria(np.ones_like(self.draws[0]), self.sums[level, n, method])

    def repeats(self, level: float, n: int, method: str, columns: slice | list[int]) -> Criteria:
        """[repeat, column], each repeat from as many replications as the thesis had."""
        return _criteria(self.draws, self.sums[level, n, method][:, :, columns])


def _simulate(key: str, reps: int, seed: np.random.SeedSequence, start: str) -> Iterator[Floats]:
    """At least `reps` series, in chunks of one shape so that each kernel compiles once."""
    chunks = -(-reps // _CHUNK)
    for word in seed.generate_state(chunks):
        yield vsim.simulate(spec(key), LENGTH, -(-reps // chunks), seed=int(word), start=start)


def gather(
    key: str, reps: int, seed: np.random.SeedSequence, *, fit: bool = False, start: str = "steady"
) -> Pool:
    """Simulate and estimate. With `fit`, also choose parameters from an autoregression."""
    truth = true_mean(key)
    sums, choices = defaultdict(list), defaultdict(list)
    for x in _simulate(key, reps, seed, start):
        kept = _passes_start_up_test(key, x) if start == "steady" else np.ones(len(x), bool)
        fitted = fitted_autocovariance(x[kept], max(SIZES)) if fit else None
        for n in SIZES:
            sweeps = {method: sweep(x[:, :n], method) for method in METHODS}
            columns = dict.fromkeys(METHODS, np.zeros(kept.sum(), int))
            if fitted is not None:
                for name, choice in fitted_choices(fitted[:, :n]).items():
                    choices[name].append(choice)
                columns = {method: choices[n, method, True][-1].column for method in METHODS}
            sweeps[REFINED], columns[REFINED] = refined(sweeps["obm"]), columns["obm"]
            for method, found in sweeps.items():
                errors = np.abs(found.estimate[kept] - truth)
                for level in LEVELS:
                    half = found.half_lengths(level)[kept]
                    own = np.take_along_axis(half, columns[method][:, None], axis=1)
                    sums[level, n, method].append(_group_sums(errors, np.hstack([half, own])))

    joined = {name: np.concatenate(parts, axis=1) for name, parts in sums.items()}
    groups = next(iter(joined.values())).shape[1]
    generator = np.random.default_rng(seed.spawn(1)[0])
    draws = generator.multinomial(paper_reps(key) // GROUP, np.full(groups, 1 / groups), REPEATS)
    merged = {
        name: Choice(*map(np.concatenate, zip(*parts, strict=True)))
        for name, parts in choices.items()
    }
    return Pool(key, joined, merged, draws.astype(np.float32))
