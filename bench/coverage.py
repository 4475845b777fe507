"""How often `auto` covers, beside ArviZ, pymbar and kim-convergence on the same series.

Also after the rule `auto`, its quantile intervals, and `vsim.sequential`. Every series counts,
whatever its status. No figure here depends on the machine's speed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

import vsim
from bench.baselines import families
from bench.baselines.intervals import Peer, peers
from bench.common import Target, print_table, say

SMALL, LARGE = 1024, 16_384

# The processes of `families.TABLE`, for their exact autocovariances.
_SPECS = (
    "normal",
    f"ar1(phi=0.9, sd={(1 - 0.9**2) ** 0.5})",
    f"ar1(phi=0.99, sd={(1 - 0.99**2) ** 0.5})",
    "arma(ar=(0.99, -0.9))",
    "ear1(phi=0.9)",
    "mm1(rho=0.5)",
    "mm1(rho=0.8)",
    "mm1(rho=0.9)",
)
_BOUNDS = {SMALL: (0.02, 0.90, 2.0), LARGE: (0.01, 0.925, 1.2)}  # distance, coverage, width
_AT_ONCE = 250  # series


@dataclass(frozen=True)
class Cell:
    coverage: dict[str, float]
    width: float
    """The median width of `auto` over 2 x 1.96 standard deviations of the mean."""
    mean_width: float
    score: float
    """Its mean interval score, over the same."""
    too_short: float
    ok_and_wrong: float


def run(quick: bool) -> list[Target]:
    others, targets = peers(), []
    exact = dict(zip(families.TABLE, _SPECS, strict=True))
    for n, (distance, lowest, widest) in _BOUNDS.items():
        count = 20 if quick else 2000 if n == SMALL else 1000
        cells = {name: _cell(name, n, count, others, exact[name]) for name in families.TABLE}
        ours = _show(f"The eight processes, n = {n:,}, {count:,} series each", cells)["auto"]
        least = min(cell.coverage["auto"] for cell in cells.values())
        most = max(cell.width for cell in cells.values())
        targets += [
            Target(f"auto, n = {n:,}: mean distance from 0.95", ours, most=distance),
            Target(f"auto, n = {n:,}: lowest coverage", least, least=lowest),
            Target(f"auto, n = {n:,}: greatest median width / ideal", most, most=widest),
        ]
        if n == SMALL:
            width = cells["independent normal"].width
            targets.append(Target(f"auto, n = {n:,}: that on independent data", width, most=1.1))

        count //= 2
        cells = {name: _cell(name, n, count, others) for name in families.UNTUNED}
        gaps = _show(f"The untuned family, n = {n:,}, {count:,} series each", cells)
        ratio = gaps["auto"] / min(gaps[name] for name in others)
        targets.append(Target(f"auto, untuned, n = {n:,}: distance / best peer's", ratio, most=1))
    targets += _after_cut(20 if quick else 2000)
    return targets + _quantiles(50 if quick else 2000) + _sequential(16 if quick else 1000)


def _after_cut(count: int) -> list[Target]:
    """The default pipeline. The bounds on the untuned family are the first release's figures."""
    targets = []
    exact = dict(zip(families.TABLE, _SPECS, strict=True))
    for title, family, some in (("eight", exact, count), ("untuned", families.UNTUNED, count // 2)):
        cells = {name: _cell(name, SMALL, some, {}, exact.get(name), "auto") for name in family}
        gap = _show(f"After the rule auto, the {title}, {some:,} series each", cells)["auto"]
        width = stats.gmean([cell.mean_width for cell in cells.values()])
        name = f"auto after auto, the {title}"
        if family is exact:
            least = min(cell.coverage["auto"] for cell in cells.values())
            targets.append(Target(f"{name}: lowest coverage", least, least=0.93))
        else:
            targets.append(Target(f"{name}: mean distance from 0.95", gap, most=0.033))
        most = 1.45 if family is exact else 1.58
        targets.append(Target(f"{name}: geometric mean of mean width / ideal", width, most=most))
    return targets


def _cell(
    name: str,
    n: int,
    count: int,
    others: dict[str, Peer],
    spec: str | None = None,
    warmup: str | None = None,
) -> Cell:
    ends: dict[str, list] = {method: [] for method in ("auto", *others)}
    means, statuses = [], []
    for seed, first in enumerate(range(0, count, _AT_ONCE)):
        x = families.series(name, n, min(_AT_ONCE, count - first), seed)
        ours = vsim.interval(x, warmup=warmup, backend="jax" if warmup else None)
        ends["auto"] += zip(ours.low, ours.high, strict=True)
        means += list(x.mean(axis=1))
        statuses += list(ours.status)
        for method, peer in others.items():
            ends[method] += map(peer, x)
    coverage = {k: np.mean([low <= 0 <= high for low, high in rows]) for k, rows in ends.items()}
    deviation = _exact_deviation(spec, n) if spec else np.sqrt(np.mean(np.square(means)))
    low, high = np.transpose(ends["auto"]) / (2 * 1.96 * deviation)
    widths, miss, status = high - low, np.abs(np.clip(0, low, high)), np.array(statuses)
    sizes = np.nanmedian(widths), np.nanmean(widths), np.nanmean(widths + 40 * miss)
    shares = np.mean(status == "too_short"), np.mean((status == "ok") & (miss > 0))
    return Cell(coverage, *sizes, *shares)


def _exact_deviation(spec: str, n: int) -> float:
    covariances = vsim.process(spec).autocovariance(n)
    return np.sqrt((2 * covariances @ (1 - np.arange(n) / n) - covariances[0]) / n)


def _show(title: str, cells: dict[str, Cell]) -> dict[str, float]:
    """Print a table, and give each method's mean distance from the nominal level."""
    methods = list(next(iter(cells.values())).coverage)
    gaps = {k: np.mean([abs(cell.coverage[k] - 0.95) for cell in cells.values()]) for k in methods}
    sizes = {name: (c.width, c.mean_width, c.score) for name, c in cells.items()}
    rows = [
        [name, *(f"{x:.3f}" for x in c.coverage.values()), *(f"{x:.2f}" for x in sizes[name])]
        for name, c in cells.items()
    ]
    for row, cell in zip(rows, cells.values(), strict=True):
        row += [f"{cell.too_short:.2f}", f"{cell.ok_and_wrong:.3f}"]
    means = [f"{x:.2f}" for x in stats.gmean(list(sizes.values()))]
    rows.append(["distance; geometric mean", *(f"{x:.3f}" for x in gaps.values()), *means, "", ""])
    say(f"\n{title}")
    own = ["median width", "mean width", "score", "too short", "ok and wrong"]
    print_table(["process", *methods, *own], rows)
    return gaps


def _quantiles(count: int) -> list[Target]:
    rho, p, n = 0.7, 0.9, 32_768
    truth = rho / (1 - rho) * (np.log(rho / (1 - p)) - rho)  # less the mean, as the series are
    covered = []
    for seed, first in enumerate(range(0, count, _AT_ONCE)):
        x = families.series("M/M/1 0.7", n, min(_AT_ONCE, count - first), 1000 + seed)
        result = vsim.interval(x, quantile=p)
        covered += list((result.low <= truth) & (truth <= result.high))
    return [Target("0.9 quantile of M/M/1 at 0.7: coverage", np.mean(covered), 0.93, 0.97)]


def _sequential(reps: int) -> list[Target]:
    table = vsim.sequential_study("mm1(rho=[0.8, 0.9])", 0.075, levels=0.9, reps=reps, seed=1)
    targets = []
    for process, coverage, cost in table.select("process", "coverage", "cost_ratio").rows():
        targets += [
            Target(f"sequential, {process}: coverage at 90%", coverage, least=0.875),
            Target(f"sequential, {process}: observations / known variance's", cost, most=1.5),
        ]
    return targets
