"""Tables written in random dialects are read back exactly, or refused with the settling flag."""

import gzip
import random
import re

import numpy as np
import pytest

from vsim.errors import InputError

NAMES = ["wait", "Durée", "cost_eur", "Größe", "sojourn"]
SEPARATORS = [",", ";", "\t", " ", "|", ", ", "   "]
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]


def spell(value, mark, group):
    text = f"{value:,}" if group else repr(value)
    return text.translate({ord("."): mark, ord(","): group})


def random_file(rng):
    """A file's bytes, its decimal mark, and the values of its outputs in order."""
    separator, mark = rng.choice(SEPARATORS), rng.choice("..,")
    groups = ["", "", "", "," if mark == "." else ".", "\u00a0", "'"]
    group, quote_all = rng.choice(groups), rng.random() < 0.2
    spaced = separator.isspace() and separator != "\t"
    rows = rng.choice([6, 30, 450])
    names = rng.sample(NAMES, rng.randint(1, 3))
    header = rng.choice(["plain", "plain", "plain", "comment", "none", "units"])
    absent = rng.choice(["NA", "NaN", "n/a", "#N/A", "null"] + [""] * (not spaced))

    cells, expected = {}, []
    if rng.random() < 0.6:
        cells["id"] = [str(row + 1) for row in range(rows)]
    if header != "none" and rng.random() < 0.4:
        labels = ["nurse", "doctor"] if spaced else ["nurse", "ward 5", 'the "big", one', "a;b"]
        cells["station"] = [rng.choice(labels) for _ in range(rows)]
    for name in names:
        scale, digits = 10 ** rng.randint(0, 6), rng.choice([1, 2, 4])
        column = [round(rng.gauss(1, 1) * scale, digits) for _ in range(rows)]
        gaps = {row for row in range(rows) if rng.random() < 0.02} if rng.random() < 0.5 else ()
        cells[name] = [absent if r in gaps else spell(v, mark, group) for r, v in enumerate(column)]
        expected.append([v for row, v in enumerate(column) if row not in gaps])

    def line(row):
        def quote(cell):
            needed = (separator.strip() or " ") in cell or '"' in cell
            return '"' + cell.replace('"', '""') + '"' if quote_all or needed else cell

        return separator.join(map(quote, row)) + trailing

    trailing = separator if rng.random() < 0.1 else ""
    lines = [line(row) for row in zip(*cells.values(), strict=True)]
    for extra in ["", "# checkpoint, 50% done", "   "]:
        if rng.random() < 0.2:
            lines.insert(rng.randrange(1, len(lines)), extra)
    if len(cells) > 1 and rng.random() < 0.1:
        lines.insert(rng.randrange(1, len(lines)), "Second half of the experiment follows here")
    if header == "plain" and rng.random() < 0.1:
        lines.insert(rng.randrange(1, len(lines)), line(cells))
    lines[:0] = {
        "plain": [line(cells)],
        "comment": ["# " + separator.join(cells)],
        "none": [],
        "units": [line(cells), line(["[min]"] * len(cells))],
    }[header]
    titles = [["Results of the clinic model as run today", ""], ["# seed = 42", "#"], []]
    lines[:0] = rng.choice([*titles[header in ("none", "comment") :], []])
    lines += rng.choice([[], [], ["", ""], ["# done"], ["", "Finished after 12 seconds, all well"]])

    end = rng.choice(["\n", "\n", "\r\n", "\r"])
    data = (end.join(lines) + end * (rng.random() < 0.8)).encode(rng.choice(ENCODINGS))
    data = gzip.compress(data) if rng.random() < 0.15 else data
    return data, mark, (None if header == "none" else names), expected


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("first_seed", range(0, 240, 40))
def test_round_trip(values, first_seed):
    refused = 0
    for seed in range(first_seed, first_seed + 40):
        data, mark, names, expected = random_file(random.Random(seed))
        try:
            found = values(data)
        except InputError as error:
            assert re.search("ambiguous.*(--decimal|--separator)", str(error)), f"seed {seed}"
            refused += 1
            found = values(data, decimal=mark)
        assert names is None or list(found) == names, f"seed {seed}"
        assert list(found.values()) == expected, f"seed {seed}"
    assert refused <= 4


@pytest.mark.usefixtures("small_blocks")
def test_damage_gives_a_message_and_never_a_crash(read):
    rng = random.Random(1)
    refused = 0
    for _ in range(150):
        data = bytearray(random_file(rng)[0])
        for _ in range(rng.randint(1, 6)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 9)] = rng.choice([b"", b'"', b",", b"\n", b"\0", b"x"])
        try:
            series = read(bytes(data)).series
        except InputError:
            refused += 1
        else:
            assert not any(np.isnan(run.values).any() for s in series for run in s.runs)
    assert 0 < refused < 150
