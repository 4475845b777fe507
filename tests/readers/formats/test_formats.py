"""Each format, standard input, and the limits."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from vsim.errors import InputError
from vsim.readers import ReadOptions, limits, read_series

WAIT = [0.5, 2.25, 1.234, 3.0, 1.23456789012345e-12]
CSV = ("id,wait\n" + "".join(f"{i},{w}\n" for i, w in enumerate(WAIT))).encode()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}
    with xlsxwriter.Workbook(buffer, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(rows):
                sheet.write_row(place, 1, row)
    return buffer.getvalue()


SHEET = [[], ["Clinic model"], ["id", "wait"], *enumerate(WAIT), ["Total", sum(WAIT)]]
FILES = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(only=CSV),
    "xlsx": workbook(Cover=[["Nothing here"]], Data=SHEET),
    "parquet": parquet(pl.DataFrame({"id": range(5), "wait": WAIT, "tags": [[1]] * 5})),
    "numbers as text in parquet": parquet(pl.DataFrame({"wait": list(map(str, WAIT))})),
    "structured npy": npy(np.array(list(enumerate(WAIT)), [("id", "i4"), ("wait", ">f8")])),
    "npz": zipped(**{"wait.npy": npy(WAIT), "seed.npy": npy(3)}),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_content_decides_the_format(values, kind):
    assert values(FILES[kind], name="output.dat") == {"wait": WAIT}


@pytest.mark.parametrize("kind", FILES)
def test_standard_input(monkeypatch, kind):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FILES[kind])))
    assert read_series("-").series[0].runs[0].values.tolist() == WAIT


@pytest.mark.parametrize("kind", [*FILES, "npy"])
def test_a_file_cut_short_is_refused(read, kind):
    content = FILES.get(kind, npy(np.arange(99.0)))
    with pytest.raises(InputError, match=r"damaged|cut short"):
        read(content[: len(content) * 3 // 4])


def test_sheets(read, values):
    book = workbook(First=SHEET, Second=[["cost"], [7.5], [2.5]])
    assert "'Second'" in read(book).notes[0]
    assert values(book, sheet="second") == values(book, sheet="2") == {"cost": [7.5, 2.5]}
    with pytest.raises(InputError, match="Did you mean 'Second'"):
        read(book, sheet="Secnod")


def test_text_in_a_sheet_is_named_with_its_row(read):
    with pytest.raises(InputError, match="'oops' on line 5"):
        read(workbook(Data=[*SHEET[:4], [1, "oops"], *SHEET[5:]]))


def test_a_stored_number_is_never_taken_for_thousands(values):
    book = workbook(Data=[["a", "b"], [1.234, "2,5"], [5.678, "1,25"]])
    assert values(book) == {"a": [1.234, 5.678], "b": [2.5, 1.25]}


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_stored_dates_are_a_clock(read, kind):
    times = [datetime.datetime(2024, 3, 1, hour) for hour in (0, 1, 4)]
    rows = list(zip(times, [2, 6, 9], strict=True))
    frame = pl.DataFrame(rows, schema=["when", "jobs"], orient="row")
    content = workbook(Data=[frame.columns, *rows]) if kind == "xlsx" else parquet(frame)
    assert read(content, time="when").series[0].runs[0].mean == pytest.approx(5)


def test_rows_of_an_array_are_runs(read):
    (series,) = read(npy(np.asfortranarray([[1, 2, 3], [4, 5, np.nan]]))).series
    assert [run.values.tolist() for run in series.runs] == [[1, 2, 3], [4, 5]]
    assert series.missing == 1
    assert len(read(npy(np.ones((7, 1)))).series[0].runs) == 1
    assert "--runs columns" in read(npy(np.ones((500, 2)))).notes[0]


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((2, 2, 2)), "shape"),
        (np.array(["a"]), "not real"),
        ([1j], "not real"),
        ([], "no rows"),
    ],
)
def test_arrays_that_are_not_series(read, array, message):
    with pytest.raises(InputError, match=message):
        read(npy(array))


def test_no_pickle_is_loaded(read, tmp_path):
    class MakesAFile:
        def __reduce__(self):
            return open, (str(tmp_path / "loaded"), "w")

    objects = npy(np.array([MakesAFile()]))
    for content in (pickle.dumps(MakesAFile()), objects, zipped(**{"a.npy": objects})):
        with pytest.raises(InputError, match="pickle"):
            read(content)
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    "data",
    [
        WAIT,
        tuple(WAIT),
        np.array(WAIT),
        pl.Series(WAIT),
        pl.DataFrame({"w": WAIT}),
        {"w": [*WAIT, None]},
    ],
)
def test_data_in_memory(data):
    assert read_series(data).series[0].runs[0].values.tolist() == WAIT


def test_pandas():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(
        {"run": list("aabbb"), "wait": pandas.array([1, 2, None, 4, 3], "Int64")}
    )
    (series,) = read_series(frame, by="run").series
    assert [run.values.tolist() for run in series.runs] == [[1, 2], [4, 3]]
    assert read_series(frame["wait"]).series[0].missing == 1


VEC = """version 2
run General-0-20240301
attr network Clinic

vector 3 Clinic.nurse "queue length" ETV
attr interpolationmode sample-hold
vector 1 Clinic.sink delay:vector TV
vector 2 Clinic.exit delay:vector ETV
vector 9 Clinic.spare unused ETV
3\t1\t0\t2
1\t0.5\t0.25
3\t2\t1\t6
2\t3\t1.5\t7
1\t2.5\t0.75
3\t4\t4\t1
"""


def test_omnetpp_vectors(read, values):
    assert values(VEC) == {
        "Clinic.sink delay:vector (vector 1)": [0.25, 0.75],
        "Clinic.exit delay:vector (vector 2)": [7],
        "Clinic.nurse queue length (vector 3)": [2, 6, 1],
    }
    assert "1 vector with no values" in read(VEC).notes[0]
    assert list(values(VEC, columns="1").values()) == [[0.25, 0.75]]
    assert list(values(VEC, columns="Delay").values()) == [[0.25, 0.75], [7]]
    assert read(VEC, columns="vector 3").series[0].runs[0].mean == 5
    assert read(VEC, columns="vector 3", time="none").series[0].runs[0].mean == 3
    assert read(VEC, columns="queue length", time="time").series[0].runs[0].mean == 5


@pytest.mark.parametrize(
    "resave",
    [
        lambda t: t.replace("\n", "\r\n").encode("utf-16"),
        lambda t: t + "3\t5",
        lambda t: t.replace("\t", "  "),
    ],
)
def test_omnetpp_resaved(values, resave):
    assert values(resave(VEC)) == values(VEC)


@pytest.mark.parametrize("line", ["3\t9\t2\toops", "3\t9", "8\t1\t1\t1", "Segmentation fault"])
def test_omnetpp_bad_line(read, line):
    with pytest.raises(InputError, match="line 13"):
        read(VEC.replace("2\t3\t1.5\t7", line))


XVG = """# made by a program
@    title "Energies"
@    xaxis  label "Time (ps)"
@    yaxis  label "E (kJ mol\\S-1\\N)"
@TYPE xy
{}
    0.000000    2.5{}
    0.200000    1.5{}
"""


def test_gromacs_names_come_from_the_legends(values):
    content = XVG.format('@ s0 legend "Dih. Rest."\n@ s1 legend "Potential"', " -7", " -9")
    assert values(content) == {"Dih. Rest.": [2.5, 1.5], "Potential": [-7, -9]}
    assert values(content, columns="3") == {"Potential": [-7, -9]}
    assert values(XVG.format("", "", "")) == {"E (kJ mol^-1)": [2.5, 1.5]}


def test_gromacs_data_sets_are_not_joined(values):
    content = XVG.format('@ s0 legend "a"\n@ s1 legend "b"', "", "") + "&\n0 4\n0.2 5\n&\n"
    assert values(content) == {"a": [2.5, 1.5], "b": [4, 5]}


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("FILE_BYTES", 20, CSV),
        ("UNPACKED_BYTES", 20, FILES["gzip"]),
        ("UNPACKED_BYTES", 20, FILES["zip"]),
        ("WORKBOOK_BYTES", 20, FILES["xlsx"]),
        ("PACKING_ALLOWANCE", 1000, gzip.compress(b"0\n" * 100_000)),
        ("LINE_BYTES", 1000, b"1" * 2000),
        ("COLUMNS", 1, CSV),
        ("COLUMNS", 1, FILES["xlsx"]),
        ("COLUMNS", 1, FILES["parquet"]),
        ("CELLS", 4, CSV),
        ("CELLS", 4, FILES["parquet"]),
        ("CELLS", 4, npy(WAIT)),
        ("CELLS", 4, VEC),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_limits(read, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="limit"):
        read(content)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_series(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_series(tmp_path)


@pytest.mark.parametrize(
    "option",
    [
        {"separator": "ab"},
        {"decimal": "x"},
        {"encoding": "rot13"},
        {"lines": "9-2"},
        {"dates": "ydm"},
        {"bad_lines": "x"},
    ],
)
def test_bad_options_name_their_flag(option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        ReadOptions(**option)


def test_reading_does_not_import_jax():
    code = "import sys, vsim.readers; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
