"""`import vsim`."""

import subprocess
import sys


def test_the_import_is_light_and_subpackages_load_on_first_use():
    code = (
        "import sys, vsim; assert not {'numpy', 'jax', 'polars'} & set(sys.modules); "
        "vsim.reports.plot_trace, vsim.readers.read_series, vsim.selection.Goal, "
        "vsim.papers.reproduce, vsim.extend.Fit"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_default_methods_load_neither_jax_nor_polars():
    code = (
        "import sys, vsim, numpy as np; x = np.random.default_rng(0).normal(9, 1, (4, 500)); "
        "repr(vsim.interval(x[0])), vsim.interval(x, warmup='auto', pool=True), vsim.truncate(x); "
        "vsim.interval(x[0], quantile=0.5, time=range(500)), vsim.sequential(x[0], precision=0.1); "
        "assert not {'jax', 'polars', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
