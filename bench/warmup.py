"""Warm-up rules: the error after each cut, false and missed alarms, and the cost of long series."""

import numpy as np

import vsim
from bench.baselines.warmup import OTHERS, STANDARD, Maker, ar, queue, relative_error
from bench.common import Target, print_table, say, timed

TESTS = (
    "cusum",
    "schruben",
    "schruben(version=1979)",
    "schruben_singh_tierney",
    "heidelberger_welch",
)
RULES = ("auto", "mser", *TESTS, "fishman", "crossings")


def errors(series: dict[str, Maker], rules: tuple[str, ...], runs: int) -> np.ndarray:
    """Print each rule's relative error, and the coverage of the default interval. Return auto's."""
    rows, coverages = [], []
    for seed, make in enumerate(series.values()):
        x = make(np.random.default_rng([len(series), seed]), runs)
        cuts = [*(vsim.truncate(x, rule).point for rule in rules), np.zeros(runs, int)]
        rows.append([relative_error(x, cut) for cut in cuts])
        intervals = (vsim.interval(x[:1000], warmup=rule) for rule in ("auto", "mser", None))
        coverages.append([np.mean((found.low < 0) & (found.high > 0)) for found in intervals])
    table = np.array(rows)
    summary = {"geometric mean": np.exp(np.log(table).mean(axis=0)), "worst": table.max(axis=0)}
    lines = (dict(zip(series, table, strict=True)) | summary).items()
    say(f"Mean squared error over that of the best fixed cut, {runs:,} runs")
    print_table(["", *rules, "no cut"], ([name, *(f"{e:.2f}" for e in row)] for name, row in lines))
    say(f"\nCoverage of the 95% interval that follows, {min(runs, 1000):,} runs")
    lines = zip(series, coverages, strict=True)
    print_table(["", "auto", "mser", "no cut"], ([name, *row] for name, row in lines))
    say()
    return table[:, 0]


def alarms(runs: int) -> list[Target]:
    series = {
        "queue at load 1.1": queue(1.1, n=10_000),
        "queue at load 1.05": queue(1.05, n=10_000),
        "noise on a rise of 0.5 sd": ar(0, np.linspace(0, 0.5, 10_000), n=10_000),
        "M/M/1 0.8": queue(0.8, n=10_000),
        "M/M/1 0.95": queue(0.95, n=10_000),
        "AR(1) 0.999": ar(0.999, n=10_000),
    }
    rules, rows = ("auto", "mser", "cusum", "heidelberger_welch"), {}
    for seed, (name, make) in enumerate(series.items()):
        x = make(np.random.default_rng(seed), runs)
        rows[name] = [np.mean(vsim.truncate(x, rule).status == "not_stationary") for rule in rules]
    say(f"Share of {runs:,} runs of 10,000 values called not_stationary")
    print_table(["", *rules], ([name, *row] for name, row in rows.items()))
    return [
        Target("auto: not_stationary at load 1.1", rows["queue at load 1.1"][0], least=0.95),
        Target("auto: not_stationary at load 0.8", rows["M/M/1 0.8"][0], most=0.02),
    ]


def levels(runs: int) -> list[Target]:
    robust = [
        f"{name}(variance=robust)" for name in ("cusum", "schruben", "schruben_singh_tierney")
    ]
    published = ["cusum(literal=true)", "schruben(literal=true, batch=50)", "kevork"]
    tests, runs = [*TESTS, "schruben(variance=halves)", *robust, *published], runs // 2
    sizes = [(x, 10_000) for x in ("normal", "ar1(phi=0.9)", "mm1(rho=0.8)")]
    series = {
        f"{process}, n = {n:,}": vsim.simulate(process, n, runs, seed=4, backend="numpy")
        for process, n in (*sizes, ("mm1(rho=0.9)", 2000))
    }
    series["from a delay of 60"] = queue(0.8, first=60)(np.random.default_rng(4), runs)

    def rate(x: np.ndarray, test: str) -> float:
        found = vsim.truncate(x, test, backend="jax" if test == "kevork" else "numpy")
        return float(np.mean(found.p_value < 0.05))

    rates = {test: [rate(x, test) for x in series.values()] for test in tests}
    say(f"\nRejection rate at level 0.05, {runs:,} runs. All but the last series are stationary")
    print_table(["", *series], ([test, *row] for test, row in rates.items()))
    gap = max(abs(x - 0.05) for test in TESTS for x in rates[test][:2])
    return [
        Target("tests with a sigma: rate's gap from 0.05, normal series", gap, most=0.025),
        Target(
            "robust schruben: highest rate when stationary", max(rates[robust[1]][:-1]), most=0.07
        ),
    ]


def speed(n: int) -> list[Target]:
    x = ar(0.9, first=50, n=10 * n)(np.random.default_rng(0), 1)[0]
    targets = []
    for rule in ("mser", "auto"):
        short, long = (
            timed(lambda part=part, rule=rule: vsim.truncate(part, rule), repeats=4)[0]
            for part in (x[:n], x)
        )
        targets += [
            Target(f"{rule}: seconds for {n:,} values", short, most=1),
            Target(f"{rule}: time for ten times as many, relative", long / short, most=15),
        ]
    return targets


def run(quick: bool) -> list[Target]:
    runs = 200 if quick else 2000
    standard = errors(STANDARD, RULES[:2] if quick else RULES, runs)
    errors(OTHERS, RULES[:2], runs // 2)
    return [
        Target(
            "auto: geometric mean of relative errors", np.exp(np.log(standard).mean()), most=1.2
        ),
        Target("auto: worst relative error", standard.max(), most=1.6),
        *alarms(runs // 2),
        *levels(runs),
        *speed(10**5 if quick else 10**6),
    ]
