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
