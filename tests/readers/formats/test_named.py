"""Each named format gives the same runs however its file is saved again."""

import gzip
import io
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import polars as pl
import pytest

from tests.readers.formats.simulators import LAMMPS_END, LAMMPS_START, SAMPLES, A, B
from vsim.cli.file_options import _flags
from vsim.errors import InputError
from vsim.readers import read_series
from vsim.readers.formats.named import FORMATS


def runs_of(reading):
    return {s.title: [run.values.tolist() for run in s.runs] for s in reading.series}


def cells(sample):
    return [[row] if isinstance(row, str) else row for row in sample.rows]


def xls(rows):
    book, saved = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("Results")
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(line, place, None if cell == "" else cell)
    book.save(saved)
    return saved.getvalue()


def ods(rows):
    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p>'
        return f"{text}</table:table-cell>" if value else "<table:table-cell/>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Results">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()


def wrapped(text):
    return "".join('"{}"\n'.format(line.replace('"', '""')) for line in text.splitlines())


SAVED = {
    "as written": lambda sample: sample.text(),
    "CRLF and a mark": lambda sample: sample.text().replace("\n", "\r\n").encode("utf-8-sig"),
    "CR and no last end": lambda sample: sample.text().replace("\n", "\r").rstrip("\r"),
    "UTF-16": lambda sample: sample.text().replace("\n", "\r\n").encode("utf-16"),
    "packed": lambda sample: gzip.compress(sample.text().encode()),
    "commas": lambda sample: sample.text(","),
    "semicolons": lambda sample: sample.text(";"),
    "tabs": lambda sample: sample.text("\t"),
    "quoted": lambda sample: sample.text(",", quoted=True),
    "wrapped": lambda sample: wrapped(sample.text(",")),
    "xls": lambda sample: xls(cells(sample)),
    "ods": lambda sample: ods(cells(sample)),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_format_is_known_and_read_however_it_is_saved(read, name):
    sample, found = SAMPLES[name], {}
    for how, saved in SAVED.items():
        try:
            reading = read(saved(sample))
            found[how] = (reading.format, runs_of(reading))
        except InputError as error:
            found[how] = str(error)
    assert found == dict.fromkeys(SAVED, (sample.format, sample.runs))
    assert runs_of(read(sample.text(), format=sample.format)) == sample.runs


@pytest.mark.parametrize("saved", [xls, ods])
def test_a_plain_table_in_older_and_open_workbooks(read, saved):
    rows = [["Clinic"], [], ["id", "wait"], *map(list, enumerate(A)), ["Mean", 2.5]]
    reading = read(saved(rows))
    assert (reading.format, runs_of(reading)) == ("workbook", {"wait": [A]})


def test_format_overrides_the_choice(read):
    assert (
        read(SAMPLES["cmdstan without adaptation"].text(), format="text").series[0].observations
        == 12
    )
    with pytest.raises(InputError, match="layout of PLUMED"):
        read("id,wait\n1,0.5\n2,1.5\n", format="plumed")
    with pytest.raises(InputError, match="Did you mean 'lammps'"):
        read("wait\n0.5\n", format="lamps")


def test_the_flag_names_every_format():
    text = _flags.__annotations__["format"].__metadata__[0].help
    assert [name for name in FORMATS if name not in text] == []


@pytest.mark.parametrize("name", ["ciw", "jmeter", "simmer"])
def test_retyped_names_and_frames_keep_their_format(read, name):
    header, _, rows = SAMPLES[name].text().partition("\n")
    retyped = read(f"Monday's run\n{header.replace('_', ' ').title()}\n{rows}")
    for reading in (retyped, read_series(pl.read_csv(SAMPLES[name].text().encode()))):
        assert list(runs_of(reading).values()) == list(SAMPLES[name].runs.values())


def test_a_title_above_jaamsim_outputs(read):
    sample = SAMPLES["jaamsim outputs"]
    assert runs_of(read(f"Monday's run\n\n{sample.text()}")) == sample.runs


def test_a_state_with_a_spoilt_clock_is_refused(read):
    with pytest.raises(InputError, match="'time' has 'soon' on line 4"):
        read(SAMPLES["simmer"].text().replace("nurse,1,", "nurse,soon,"))


def test_declared_settings_can_be_pooled(read):
    (series,) = read(SAMPLES["netlogo table"].text(), system="none").series
    assert len(series.runs) == 3


def test_an_angle_that_wraps_round_is_pointed_out(read):
    head = "#! FIELDS time phi\n#! SET min_phi -pi\n#! SET max_phi pi\n"
    assert "wraps round" in read(head + "0 3.1\n1 -3.1\n2 3.0\n").series[0].warnings[0]
    assert not read(head + "0 1.1\n1 -0.1\n2 1.0\n").series[0].warnings


def test_an_earlier_lammps_run_is_had_by_the_lines_that_are_named(read):
    text = SAMPLES["lammps"].text()
    lines = read(text).notes[-1].split("--lines ")[1].split()[0]
    assert runs_of(read(text, lines=lines)) == {"Temp": [A]}
    assert runs_of(read(text, lines="1-")) == {"Temp": [A + B[1:]]}


@pytest.mark.usefixtures("small_blocks")
def test_a_long_lammps_run_keeps_its_values_and_lines(read):
    values = np.random.default_rng(0).normal(size=600).round(4).tolist()
    rows = [f"{step + 90 * (step >= 400):8} {x:10}" for step, x in enumerate(values)]
    (series,) = read("\n".join([*LAMMPS_START, "Step Temp", *rows, *LAMMPS_END])).series
    assert series.runs[0].values.tolist() == values
    assert "from 399 to 490 on line 405" in series.warnings[0]
