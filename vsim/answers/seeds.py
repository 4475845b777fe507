"""Deciding whether the systems in a user's files ran on the same random numbers."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import special

from vsim.analysis.pairs import Pairs, Runs, require_matched
from vsim.answers.intervals import Answer
from vsim.errors import InputError
from vsim.readers.columns.roles import names_seeds
from vsim.readers.table import counted, quoted

_CHANCE = 0.01  # that runs which only share their numbers are taken to share seeds


def pairing(
    names: Sequence[str], answers: Sequence[Answer], asked: bool | None
) -> tuple[Pairs | None, list[str]]:
    """The pairs, if the user asks for them or the evidence shows them; and what to say of that.

    A seed that recurs in each system is evidence. A run number is so only if the systems' results
    rise and fall together with it.
    """
    if asked is False:
        return None, []
    try:
        systems, count = _matched(names, answers, by_position=bool(asked))
    except InputError as error:
        if asked:
            raise
        hint = f"The systems share some seeds but were not paired: {error}."
        return None, [hint] * _share_seeds(answers)
    first = answers[0]
    intervals, weighted = [a.interval for a in answers], first.series.clock is not None
    pairs = Pairs.of(systems, intervals, first.question.estimator, not weighted)
    column = first.series.seed_column if _have_seeds(answers) else None
    if not (asked or names_seeds(column or "") or _move_together(systems)):
        return None, []
    if column is None:
        return pairs, ["The systems were compared in pairs, in the order of the file (--paired)."]
    notes = [
        f"The systems share seeds ({counted(count, 'value')} of {quoted(column)}), so they were "
        "compared in pairs; --no-paired takes them as independent."
    ]
    if spare := sum(len(_seeds(answer)) - count for answer in answers):
        notes.append(
            f"The differences leave out {counted(spare, 'run')} that not all systems have."
        )
    return pairs, notes


def _seeds(answer: Answer) -> np.ndarray:
    """One for each value if the values are independent, and otherwise for each run analysed."""
    series = answer.series
    if series.seeds is None:
        return np.array([], str)
    if series.independent:
        return series.seeds.astype(str)
    analysed = set(answer.runs)
    return series.seeds[[run in analysed for run in series.runs]].astype(str)


def _have_seeds(answers: Sequence[Answer]) -> bool:
    return all(answer.series.seeds is not None for answer in answers)


def _share_seeds(answers: Sequence[Answer]) -> bool:
    named = names_seeds(answers[0].series.seed_column or "")
    return named and len(reduce(np.intersect1d, map(_seeds, answers))) > 0


def _matched(
    names: Sequence[str], answers: Sequence[Answer], by_position: bool
) -> tuple[list[Runs], int]:
    """The runs of each system in one order of seeds, and the number of seeds."""
    if not all(answer.samples for answer in answers):
        raise InputError("a system has no values to pair")
    if len({answer.series.independent for answer in answers}) > 1:
        raise InputError("whole runs cannot be paired with single results")
    systems: list[Runs] = [answer.samples for answer in answers]
    if _have_seeds(answers):
        seeds = [_seeds(answer) for answer in answers]
        shared = reduce(np.intersect1d, seeds)
        if len(shared) or not by_position:
            systems = [_chosen(*own, shared) for own in zip(names, answers, seeds, strict=True)]
            if 2 * len(shared) < min(map(len, seeds)):
                raise InputError(f"only {len(shared):,} of the seeds are common to all systems")
    elif not by_position:
        raise InputError("no column holds seeds")
    elif any(answer.series.missing for answer in answers if len(answer.samples) == 1):
        raise InputError("values are missing, so the rows cannot be paired without a seed column")
    require_matched(dict(zip(names, systems, strict=True)))
    if len(systems[0]) == 1 and answers[0].series.clock is not None:
        raise InputError("time averages are paired run by run, which takes two runs or more")
    return systems, len(systems[0][0] if answers[0].series.independent else systems[0])


def _chosen(name: str, answer: Answer, seeds: np.ndarray, shared: np.ndarray) -> Runs:
    if len(np.unique(seeds)) < len(seeds):
        raise InputError(f"{quoted(name)} has a seed twice, so its runs cannot be paired")
    places = np.intersect1d(seeds, shared, return_indices=True)[1]
    if answer.series.independent:
        return [answer.samples[0][places]]
    return [answer.samples[place] for place in places]


def _move_together(systems: Sequence[Runs]) -> bool:
    """Whether the runs' numbers explain their results: the F test of blocks, on each scale."""
    with np.errstate(all="ignore"):
        x = np.array([runs[0] if len(runs) == 1 else [r.mean() for r in runs] for runs in systems])
        k, n = x.shape
        if n < 3:
            return False
        x = x - x.mean(axis=1, keepdims=True)
        x = np.nan_to_num(x / x.std(axis=1, keepdims=True))
        blocks = x.mean(axis=0)
        ratio = k * (k - 1) * np.sum(blocks**2) / np.sum((x - blocks) ** 2)
        return bool(special.fdtrc(n - 1, (n - 1) * (k - 1), ratio) < _CHANCE)
