"""Peak memory of a study, which must not grow with its replications."""

from bench.common import Target, peak_memory, print_table

STUDY = """
import vsim
vsim.study("mm1(0.8)", 512, ["nobm(all)", "spectral(all)", "obm(all)"], reps={reps})
"""


def run(quick: bool) -> list[Target]:
    sizes = (2_000, 20_000) if quick else (200_000, 2_000_000)
    peak_memory(STUDY.format(reps=sizes[0] // 2))  # so that neither measured run compiles
    few, many = (peak_memory(STUDY.format(reps=reps)) for reps in sizes)
    print_table(["replications", "peak MB"], zip(sizes, (few, many), strict=True), left=0)
    return [
        Target("peak MB of a sweep", max(few, many), most=1000),
        Target("peak at ten times the replications, as a ratio", many / few, most=1.1),
    ]
