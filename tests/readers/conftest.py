import pytest

from vsim.readers import ReadOptions, read_series
from vsim.readers.text import decoding


@pytest.fixture
def read(save):
    """Read text or bytes as a file. Keywords go to `read_series` or to `ReadOptions`."""

    def read_content(content, name="output.csv", **keywords):
        fields = ReadOptions.__dataclass_fields__
        options = ReadOptions(**{key: keywords.pop(key) for key in list(keywords) if key in fields})
        return read_series(save(content, name), options=options, **keywords)

    return read_content


@pytest.fixture
def values(read):
    """The values of each series in a file, by name."""

    def read_values(content, **keywords):
        series = read(content, **keywords).series
        return {s.title: [v for run in s.runs for v in run.values.tolist()] for s in series}

    return read_values


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a file of a few hundred rows take the paths of a large one."""
    monkeypatch.setattr(decoding, "FIRST_BLOCK_BYTES", 2048)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1021)
