"""An accelerator's shapes, run on the CPU, give the tables that the NumPy path gives."""

import pytest

import vsim
from vsim_kernels import shapes

GOAL = {"delta": 0.5, "pstar": 0.9, "best": "max"}
STUDIES = {
    "streamed": (vsim.study, ("mmc(0.8, servers=6)", 700, ["area(3)", "nobm(7)"]), {}),
    "rules": (
        vsim.study,
        ("tandem(4.5, (5, 5), queue=3)", 700, "nobm(4)"),
        {"warmups": ["mser", "crossings", "fishman"]},
    ),
    "fitted": (
        vsim.study,
        ("ar1(0.95)", 2100, "spectral(fitted)"),
        {"warmups": ["chodera", "kevork(alpha=0.5)"]},
    ),
    "servers": (vsim.study, ("tandem(1, (0.9, 0.6), (2, 3), queue=(none, 1))", 700, "nobm(4)"), {}),
    "events": (
        vsim.study,
        ("tandem(2, (1.2, 3), servers=(2, 1), queue=(4, 1), output=mean_jobs)", 300, "nobm(4)"),
        {},
    ),
    "ring": (vsim.study, ("time_shared(4)", 300, "nobm(4)"), {}),
    "start": (vsim.start_study, ("mm1(0.5)", "fishman_moore(0.1)"), {}),
    "selection": (vsim.selection_study, ("normal([0, 0.2, 0.5])", "kn"), GOAL),
    "sequential": (vsim.sequential_study, ("normal(10)", 0.005), {"warmup": None}),
}


@pytest.mark.parametrize("name", STUDIES)
def test_with_less_unrolling(name, same, monkeypatch):
    monkeypatch.setattr(shapes, "ACCELERATOR", shapes.ACCELERATOR._replace(unroll=3, events=2))
    study, args, kwargs = STUDIES[name]
    kwargs = kwargs | {"reps": 16, "precision": "double"}
    same(study(*args, **kwargs, shapes="accelerator"), study(*args, **kwargs, backend="numpy"))


def test_at_full_size_beside_the_cpus_shapes(same):
    def table(**more):
        return vsim.study("mm1(0.8)", 1100, "nobm(8)", warmups="mser", reps=1000, **more)

    same(table(shapes="accelerator"), table())
