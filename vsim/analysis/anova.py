"""Analysis of variance over one or two factors, and Duncan's ranking, as in Saleh (1991, 2.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from vsim import display
from vsim.analysis import duncan
from vsim.core import checks, spec
from vsim.core.inputs import as_array
from vsim.errors import InputError, unknown

_FIGURES = ("average", "observations", "sample_variance", "group")
_INTERVALS = pl.col("reps") - pl.col("failed")
_RESPONSES = {  # a column of means, with the variance and the count of what it is the mean of
    "bias": (pl.col("var_estimate"), pl.col("reps")),
    "mse": (pl.col("mse_se") ** 2 * pl.col("reps"), pl.col("reps")),
    "mean_truncated": (pl.col("sd_truncated") ** 2, pl.col("reps")),
    "coverage": (
        pl.col("coverage") * (1 - pl.col("coverage")) * pl.col("reps") / (pl.col("reps") - 1),
        pl.col("reps"),
    ),
    "mean_half_length": (pl.col("var_half_length"), _INTERVALS),
    "mean_variance": (pl.col("sd_variance") ** 2, _INTERVALS),
}
_SPEC_COLUMNS = ("process", "warmup", "spec")


@dataclass(frozen=True, repr=False)
class Anova(display.Displayed):
    """`table` has a row for each factor, their interaction and the error, with the columns
    `source df sum_squares mean_square f p_value`. `cells` has the factors, `average`,
    `observations` and `sample_variance`."""

    table: pl.DataFrame
    cells: pl.DataFrame

    def _columns(self) -> display.Columns:
        return display.columns_of(self.table)

    def ranking(self, alpha: float = 0.1, by: str | None = None) -> pl.DataFrame:
        """Duncan's multiple range test on the cells, or on the levels of the factor `by`.

        Rows run from the largest mean down, and those that share a letter in `group` do not differ
        at level `alpha`. Unequal counts are replaced by their harmonic mean.
        """
        alpha = checks.number("alpha", alpha, above=0, below=1)
        rows = self.cells.drop("sample_variance")
        if by is not None:
            checks.choice("factor", by, (name for name in rows.columns if name not in _FIGURES))
            count = pl.col("observations")
            mean = (pl.col("average") * count).sum() / count.sum()
            rows = rows.group_by(by, maintain_order=True).agg(mean, count.sum())
        rows = rows.sort("average", descending=True, maintain_order=True)
        error = self.table.row(-1, named=True)
        spread = np.sqrt(error["mean_square"] * (1 / rows["observations"].to_numpy()).mean())
        letters = duncan.groups(rows["average"].to_numpy(), spread, error["df"], alpha)
        return rows.with_columns(group=pl.Series(letters))


def anova(values: Any, factors: Mapping[str, Any]) -> Anova:
    """Analyse independent `values` by one or two `factors`, each a name and a level for each value.

    With unequal counts, each factor is tested after the other (sums of squares of type II).

    >>> found = vsim.anova([1, 2, 3, 5, 6, 7], {"design": list("aaabbb")})
    >>> round(found.table["f"][0], 6)
    24.0
    """
    y = as_array(values, "values")
    if y.ndim != 1 or not np.isfinite(y).all():
        raise InputError("values must be one series of finite numbers")
    if not isinstance(factors, Mapping):
        raise InputError('factors must map names to levels, as in {"batch": [5, 5, 10, 10]}')
    names = _checked(list(factors))
    for name, levels in factors.items():
        if not hasattr(levels, "__len__") or isinstance(levels, str) or len(levels) != len(y):
            raise InputError(f"factor {name} must have a level for each of the {len(y):,} values")
    frame = pl.DataFrame({**factors, "average": y}, strict=False)
    value = pl.col("average")
    summary = (
        value.mean(),
        pl.len().alias("observations"),
        value.var().fill_null(0.0).alias("sample_variance"),
    )
    return _from_cells(frame.group_by(names, maintain_order=True).agg(summary), names)


def study_anova(table: pl.DataFrame, response: str, factors: str | Sequence[str]) -> Anova:
    """Analyse a column of `vsim.study`'s table as if each replication's own value were at hand.

    A factor is a column, or a parameter that the specs of the processes, rules or estimators
    spell out, such as `rho` or `batch`. The table must have one row for each pair of levels.

    The tests take cells to be independent. Different processes are, with `common=False`. Cells
    that share their paths are as a rule correlated positively, which makes the tests cautious.

    >>> table = vsim.study("ar1(phi=[0.2, 0.9])", 64, "classical", reps=50, backend="numpy")
    >>> vsim.study_anova(table, "coverage", "phi").table["p_value"][0] < 0.01
    True
    """
    if not isinstance(table, pl.DataFrame):
        raise InputError(f"table must be the data frame of a study, got {type(table).__name__}")
    variance, count = _RESPONSES[checks.choice("response", response, _RESPONSES)]
    names = _checked(checks.axis("factors", factors))
    for needed in (response, *variance.meta.root_names(), *count.meta.root_names()):
        if needed not in table.columns:
            raise InputError(f"table lacks the column {needed}, which a study's table has")
    levels = [_factor(table, name) for name in names]
    cells = table.select(*levels, average=response, observations=count, sample_variance=variance)
    if cells.select(names).is_duplicated().any():
        raise InputError(
            f"table has several rows for the same {' and '.join(names)}. Filter it, for instance "
            "to one estimator and one level"
        )
    if not np.isfinite(cells.select("average", "sample_variance").to_numpy()).all():
        raise InputError(f"{response} and its variance must be finite in every row of table")
    return _from_cells(cells, names)


def _checked(names: list[Any]) -> list[str]:
    if not 1 <= len(set(names)) == len(names) <= 2 or not all(isinstance(n, str) for n in names):
        raise InputError(f"factors must be one or two different names, got {names!r}")
    if taken := set(names) & set(_FIGURES):
        raise InputError(f"a factor cannot be called {taken.pop()}, which names a result")
    return names


def _factor(table: pl.DataFrame, name: str) -> pl.Series:
    if name in table.columns:
        return table[name]
    known = dict.fromkeys(table.columns)
    for column in (column for column in _SPEC_COLUMNS if column in table.columns):
        settings = [spec.parse(text).named for text in table[column]]
        if any(name in setting for setting in settings):
            levels = [setting.get(name) for setting in settings]
            plain = [str(level) if isinstance(level, tuple) else level for level in levels]
            return pl.Series(name, plain, strict=False)
        known |= {key: None for setting in settings for key in setting}
    raise unknown("factor", name, known)


def _from_cells(cells: pl.DataFrame, names: list[str]) -> Anova:
    cells = cells.with_columns(pl.col("observations").cast(pl.Int64))
    mean, count, variance = (cells[name].to_numpy() for name in _FIGURES[:3])
    designs = [cells[name].to_dummies().to_numpy().astype(float) for name in names]
    for name, design in zip(names, designs, strict=True):
        if design.shape[1] < 2:
            raise InputError(f"factor {name} must have at least two levels")
    error_df = int((count - 1).sum())
    if error_df < 1:
        raise InputError("at least one cell must have two values, to estimate the error")

    weight = np.sqrt(count)
    y = weight * (mean - np.average(mean, weights=count))

    def fitted(columns: list[np.ndarray]) -> tuple[np.ndarray, int]:
        design = weight[:, None] * np.hstack([np.ones((len(y), 1)), *columns])
        coefficients, _, rank, _ = np.linalg.lstsq(design, y)
        return design @ coefficients, int(rank)

    additive, rank = fitted(designs)
    effects = []
    for i, name in enumerate(names):
        without, lesser = fitted(designs[:i] + designs[i + 1 :])
        effects.append((name, rank - lesser, ((additive - without) ** 2).sum()))
    effects.append(("*".join(names), len(y) - rank, ((y - additive) ** 2).sum()))
    if not all(df for _, df, _ in effects[:-1]):
        raise InputError(f"{' and '.join(names)} must be crossed: here one fixes the other")
    effects = [effect for effect in effects if effect[1]]
    source, df, squares = map(
        np.array, zip(*effects, ("error", error_df, (count - 1) @ variance), strict=True)
    )
    mean_square = squares / df
    with np.errstate(all="ignore"):
        f = np.append(mean_square[:-1] / mean_square[-1], np.nan)
    figures = {"sum_squares": squares, "mean_square": mean_square, "f": f}
    table = pl.DataFrame(
        {"source": source, "df": df, **figures, "p_value": special.fdtrc(df, error_df, f)}
    )
    return Anova(table.fill_nan(None), cells)
