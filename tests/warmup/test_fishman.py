"""Kirtane's procedure, against the sample size that theory gives."""

import numpy as np
import pytest

import vsim


def test_sample_sizes_are_those_of_theory(make):
    x = 7 + 3 * make.ar(0.5, 1, 400_000)[0]
    table = vsim.successive_samples(x, "fishman(half_width=0.06)")
    needed = 9 * (1 + 0.5) / (1 - 0.5) * (1.65 / 0.06) ** 2
    done = table.filter("complete")
    assert done["required"].median() == pytest.approx(needed, rel=0.1)
    assert (done["standard_error"] <= 0.06 / 1.65 * 1.001).all()
    assert table["start"].to_list()[1:] == table["size"].cum_sum().to_list()[:-1]
    start, size, mean = done.select("start", "size", "mean").row(2)
    assert mean == pytest.approx(x[start : start + size].mean())


def test_cuts_at_the_first_of_two_samples_that_agree(make):
    x = np.repeat([0, 5, 9, 10, 10.2, 10.2], 50) + 0.01 * make.ar(0, 1, 300)[0]

    def cut(tolerance):
        found = vsim.truncate(x, f"fishman(half_width=1, tolerance={tolerance})", backend="numpy")
        return found.point, found.status

    assert [cut(2), cut(0.5), cut(0.1)] == [(100, "ok"), (150, "ok"), (200, "ok")]
    assert cut(0) == (150, "not_stationary")


def test_samples_need_the_right_rule_and_one_finite_series():
    assert vsim.successive_samples([1, 2, 3]).is_empty()
    with pytest.raises(vsim.InputError, match="rule must be fishman"):
        vsim.successive_samples(np.arange(100), "mser")
    with pytest.raises(vsim.InputError, match="finite"):
        vsim.successive_samples([1, np.nan])
