"""Real processes, pipes, signals and clusters, with nothing of vsim mocked.

The tests use only what the first release offered, so PYTHONPATH can aim them at any checkout:
`PYTHONPATH=OLD:OLD/kernels pytest --confcutdir=tests/faults tests/faults`.
"""

import os
import subprocess
import sys
import textwrap

import pytest


@pytest.fixture
def start(tmp_path):
    """Start Python with these arguments, in a folder of its own. It is ended with the test."""
    started = []

    def python(*arguments, stdout=subprocess.PIPE, **environment):
        process = subprocess.Popen(
            [sys.executable, "-B", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | environment,
            stdout=stdout,
            stderr=subprocess.PIPE,
            text=True,
        )
        started.append(process)
        return process

    yield python
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def run(start):
    """As `start`, to the end: the exit status, output and errors."""

    def python(*arguments, **options):
        process = start(*arguments, **options)
        out, err = process.communicate(timeout=300)
        return process.returncode, out, err

    return python


@pytest.fixture
def printed(run):
    """What a script prints, or the refusal that it meets."""

    def script(code, **environment):
        body = textwrap.indent(textwrap.dedent(code), "    ")
        whole = f"import vsim\ntry:\n{body}\nexcept vsim.InputError as x:\n    print('refused:', x)"
        status, out, err = run("-c", whole, **environment)
        assert status == 0, err
        return out.strip()

    return script
