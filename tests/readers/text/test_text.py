"""Text files as people save them: the clean file's values, or a message that names the cause."""

import pytest

from vsim.errors import InputError
from vsim.readers.text import gathering

WAIT, COST = [0.5, 2.25, -1.75, 3.0, 1.5], [1234.5, 987.25, 12000.5, 45.5, 2345.75]
CLEAN = "id,wait,cost\n1,0.5,1234.5\n2,2.25,987.25\n3,-1.75,12000.5\n4,3,45.5\n5,1.5,2345.75\n"
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",", " ")


def inside(text, table=CLEAN):
    lines = table.splitlines(keepends=True)
    return "".join([*lines[:3], text, *lines[3:]])


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": ("# Durée\n" + CLEAN).encode("cp1252"),
    "cp932": ("# 待ち時間の表\n" + CLEAN).encode("cp932"),
    "stray byte": ("# Größe für Zürich\n" + CLEAN).encode() + b"# caf\xe9\n",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "padded with NULs": CLEAN + "\0" * 40,
    "tabs": CLEAN.replace(",", "\t"),
    "doubled tabs": HEADER.replace(",", "\t") + BODY.replace(",", "\t\t"),
    "spaces": SPACED,
    "aligned": "".join("".join(f"{c:>12}" for c in x.split(",")) + "\n" for x in CLEAN.split()),
    "semicolons": CLEAN.replace(",", ";"),
    "space after comma": CLEAN.replace(",", ", "),
    "markdown": "```\n| id | wait | cost |\n|---|---|---|\n"
    + "".join(f"| {row.strip().replace(',', ' | ')} |\n" for row in ROWS)
    + "```\n",
    "sep line": "sep=;\n" + EUROPEAN,
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("12000.5", '"12,000.5"'),
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5").replace("12000,5", "12.000,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\u202f234,5").replace("12000", "12 000"),
    "thousands apostrophes": CLEAN.replace("12000", "12'000"),
    "exponents": CLEAN.replace("2.25", "2.25E+00").replace("45.5", "0.455D+02"),
    "typographic minus": CLEAN.replace("-", "−"),
    "accountants' minus": CLEAN.replace("-1.75", "(1.75)"),
    "trailing minus": CLEAN.replace("-1.75", "1.75-"),
    "full-width digits": CLEAN.replace("2.25", "２．２５"),
    "numpy's repr": CLEAN.replace("2.25", "np.float64(2.25)"),
    "units in cells": HEADER
    + "".join(f"{i},{w} min,${c}\n" for i, w, c in zip(range(5), WAIT, COST, strict=True)),
    "title": "Clinic model, second attempt\n\n" + CLEAN,
    "padded title": "Clinic model,,\n,,\n" + CLEAN,
    "title with an open quote": '"Clinic model\n' + CLEAN,
    "settings above": "Model,clinic\nSeed,42\n\n" + CLEAN,
    "padded settings above": "Seed,42,\nLength,5,\n" + CLEAN,
    "title over spaces": "Results of run 7\n" + SPACED,
    "comments": '# seed "42\n' + inside("// half way\n") + "% done\n",
    "remark after a row": CLEAN.replace("987.25", "987.25  # odd, this one"),
    "title inside": inside("After lunch\n"),
    "padded title inside": inside("After lunch,,\n"),
    "run title inside spaces": inside("Run 2 starts\n", SPACED),
    "repeated header": inside("\ufeff" + HEADER),
    "footer": CLEAN + "\nFinished in 12 s\n",
    "footer under spaces": SPACED + "5 rows were written today\n",
    "total": CLEAN + "Total,5.5,16613.5\n",
    "unlabelled total": CLEAN + ",5.5,16613.5\n",
    "mean and deviation": CLEAN + "\nMean,1.1,3322.7\nSD,1.8,4918\n",
    "subtotal": inside("Subtotal,2.75,2221.75\n"),
    "summary under a heading": CLEAN + "Summary\n5,1.1,3322.7\n",
    "last line cut short": CLEAN + "6,0.",
    "commented header": "# made today\n# " + CLEAN,
    "commented header with spaces": "# id wait cost\n" + BODY,
    "commented header over units": "#" + HEADER + "-,min,EUR\n" + BODY,
    "a column called #": "#,wait,cost\n" + BODY,
    "units row": HEADER + ",min,EUR\n" + BODY,
    "units in brackets": HEADER + "[-],[min],[€]\n" + BODY,
    "dashes for units": HEADER + ",-,-\n" + BODY,
    "quoted comment mark": '"# id","wait","cost"\n' + BODY,
    "group row": "Customer,Results,\n" + CLEAN,
    "empty rows": "\n\n" + inside("\n,,\n  \n") + ",,\n\n",
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "spaces round names": " id , wait ,cost \n" + BODY,
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on rows only": HEADER + BODY.replace("\n", ",\n"),
    "pandas index": ",wait,cost\n" + BODY,
    "R row names": '"wait" "cost"\n' + "".join(f'"{r[0]}"{r[1:]}' for r in ROWS).replace(",", " "),
}


@pytest.mark.parametrize("form", FORMS)
def test_gives_the_values_of_the_clean_file(values, form):
    assert values(FORMS[form]) == {"wait": WAIT, "cost": COST}


@pytest.mark.parametrize(
    "content",
    [
        "0.5\n2.25\n-1.75\n3\n1.5\n",
        "wait\n0,5\n2,25\n-1,75\n3\n1,5\n",
        "0,5\n2,25\n-1,75\n3\n1,5\n",
        "wait\n0,5\n2,25\n-1,75\n3,0\n1,5\n",
        "mean wait\n0.5\n2.25\n\n-1.75\n3\n1.5\n\nEnd of run\n",
        "Clinic\n\nwait\n0.5 min\n2.25 min\n-1.75 min\n3 min\n1.5 min\n",
        "0.5,2.25,-1.75,3,1.5\n",
        "[0.5, 2.25, -1.75, 3, 1.5]",
        "0,5;2,25;-1,75;3;1,5\n",
        "0.5 2.25 -1.75 3 1.5",
        "1,0.5\n2,2.25\n3,-1.75\n4,3\n5,1.5\n",
        ",0\n0,0.5\n1,2.25\n2,-1.75\n3,3.0\n4,1.5\n",
        'name,wait\n"Ann\nLee",0.5\n"a, b",2.25\n5" pipe,-1.75\n"say ""hi""",3\nBo,1.5\n',
        "who,wait\nWard 1,0.5\nWard 2,2.25\nWard 1,-1.75\nWard 2,3\nWard 1,1.5\nTotal,5.5\n",
        "time wait\n" + "".join(f"2024-03-01 08:0{i}:00 {w}\n" for i, w in enumerate(WAIT)),
    ],
)
def test_one_series(values, content):
    assert list(values(content).values()) == [WAIT]


def test_a_label_may_begin_with_a_comment_mark(read):
    reading = read("who,wait\nann,1\n#2,3\n@home,5\n#ann,99\n# bo,99\nbo,7\n")
    assert reading.series[0].runs[0].values.tolist() == [1, 3, 5, 7]
    assert reading.notes == ("Left out 2 rows marked as comment, the first on line 5.",)


def test_a_missing_header_loses_no_row(values):
    assert values(BODY) == {"column 2": WAIT, "column 3": COST}


def test_names_with_spaces_over_spaced_columns(values):
    content = "Job  Wait (min)  Total cost\n" + BODY.replace(",", "  ")
    assert values(content) == {"Wait (min)": WAIT, "Total cost": COST}


def test_numbers_as_names(values):
    assert values("0,1\n0.5,2.5\n1.5,0.25\n") == {"0": [0.5, 1.5], "1": [2.5, 0.25]}
    assert values("time,0.5,0.8\n" + BODY) == {"0.5": WAIT, "0.8": COST}
    assert values("7\n0.5\n1.5\n", header=True) == {"7": [0.5, 1.5]}


def test_a_first_zero_is_data_and_the_doubt_is_noted(read):
    reading = read("0\n0.5\n1.5\n")
    assert reading.series[0].observations == 3
    assert "--header" in reading.notes[0]


def test_three_decimals_after_a_comma_among_semicolons(values):
    assert values("id;x\n1;58,940\n2;41,125\n3;7,500\n") == {"x": [58.94, 41.125, 7.5]}


def test_lengths_of_time_are_seconds(values):
    content = "id,wait\n1,0:03:12\n2,0:00:01.5\n3,1:00:00\n4,NA\n5,0:10:00\n"
    assert values(content) == {"wait": [192, 1.5, 3600, 600]}


def test_one_very_long_line(values):
    series = [i % 7 + 0.5 for i in range(25_000)]
    assert values(",".join(map(str, series))) == {"column 1": series}


def test_a_few_long_rows_are_runs(read):
    content = "".join(",".join(str(run + i % 2) for i in range(60)) + "\n" for run in range(3))
    assert [run.mean for run in read(content).series[0].runs] == [0.5, 1.5, 2.5]


def test_truth_values_are_zeros_and_ones(values):
    assert values("id,late\n1,TRUE\n2,false\n3,True\n") == {"late": [1, 0, 1]}


def test_what_was_skipped_is_named_with_its_line(read):
    (note,) = read("Clinic model\n" + CLEAN + "Total,5.5,16613.5\n").notes
    assert "line 1 ('Clinic model')" in note
    assert "line 8 ('Total" in note


@pytest.mark.parametrize("word", ["", "NA", "n/a", "NaN", "#N/A", "null", "-", "None", '""'])
@pytest.mark.parametrize("table", ["id,wait\n1,0.5\n2,{}\n3,1.5\n", "wait\n0.5\n{}\n1.5\n"])
def test_missing_values_are_counted(read, table, word):
    (series,) = read(table.format(word)).series
    assert (series.runs[0].values.tolist(), series.missing) == ([0.5, 1.5], 1)


def test_a_missing_first_value_is_not_a_header(read):
    (series,) = read("NA\n0.5\n1.5\n").series
    assert (series.name, series.missing) == ("column 1", 1)


AMBIGUOUS = [
    (
        'id,cost\n1,"1,234"\n2,987\n',
        "'1,234' on line 2 is ambiguous.*--decimal",
        {"decimal": "point"},
        [1234, 987],
    ),
    (
        "id;cost\n1;1.234\n2;987\n",
        "'1.234' on line 2 is ambiguous.*--decimal",
        {"decimal": "comma"},
        [1234, 987],
    ),
    (
        "3,5\n2,75\n7,1\n",
        "line 1 is ambiguous.*--decimal comma",
        {"decimal": "comma"},
        [3.5, 2.75, 7.1],
    ),
    ("3,5\n2,75\n7,1\n", "--separator comma", {"separator": "comma", "columns": "2"}, [5, 75, 1]),
    (
        "id,x\n1,2.5\n2,oops\n3,1\n",
        "'oops' on line 3.*--missing oops",
        {"missing": ("oops",)},
        [2.5, 1],
    ),
    ("id,x\n1,oops\n2,2.5\n3,1\n", "'oops' on line 2", {"missing": ("oops",)}, [2.5, 1]),
    ("x\n2.5\nHalf way\n1\n", "line 3.*--bad-lines skip", {"bad_lines": "skip"}, [2.5, 1]),
    ("id,x\n1,2\nCut at,500\n2,1\n", "'Cut at' on line 3", {"bad_lines": "skip"}, [2, 1]),
    ("x\noops\n2.5\n1\n", "'oops' on line 2", {"missing": ("oops",)}, [2.5, 1]),
    ("id,x\n1,2.5\n2,late\n3,late\n", "'late' on line 3", {"missing": ("late",)}, [2.5]),
    ("x, min\n3,5\n2,05\n", "ambiguous.*--decimal comma", {"decimal": ","}, [3.5, 2.05]),
    ("x\n2.5\n#DIV/0!\n1\n", "'#DIV/0!' on line 3", {"missing": ("#DIV/0!",)}, [2.5, 1]),
    ("x\n2.5\n1\n1.2.3\n", "'1.2.3' on line 4", {"lines": "-3"}, [2.5, 1]),
    ("id;x\n1;2,5\n2;1.25\n3;1,5\n", "'1.25' on line 3", {"missing": ("1.25",)}, [2.5, 1.5]),
    ("id,x\n1,2 min\n2,30 s\n3,1 min\n", "'30 s' on line 3", {"missing": ("30 s",)}, [2, 1]),
    (
        "id,x\n1,2.5\n2,4,7\n3,1\n",
        "line 3 .* has 3 cells.*--bad-lines skip",
        {"bad_lines": "skip"},
        [2.5, 1],
    ),
    (
        "x,y\n2.5,1\n4\n1,7\n",
        "line 3 .* has 1 cell .*--bad-lines pad",
        {"bad_lines": "pad", "columns": "x"},
        [2.5, 4, 1],
    ),
    (
        "a,b\n1,2.5\n2,1\nc,d\n1,7.5\n",
        "line 4 .* another table.*--lines",
        {"lines": "4-", "columns": "d"},
        [7.5],
    ),
    (
        "Clinic, again\n1,2.5,7\n2,1,7\n3,4,7\n",
        "names 2 columns.*--lines 2-",
        {"lines": "2-"},
        [2.5, 1, 4],
    ),
]


@pytest.mark.parametrize(("content", "message", "flags", "expected"), AMBIGUOUS)
def test_a_doubtful_file_names_the_flag_that_settles_it(values, content, message, flags, expected):
    with pytest.raises(InputError, match=message):
        values(content)
    assert list(values(content, **flags).values()) == [expected]


def test_unquoted_decimal_commas_among_commas_are_refused(values):
    with pytest.raises(InputError, match="Commas inside numbers"):
        values("id,wait\n1,0,5\n2,2,25\n3,1,75\n")


def test_a_sentinel_can_be_declared_missing(read):
    (series,) = read("x\n1.5\n-999.0\n2\n", missing=("-999",)).series
    assert (series.observations, series.missing) == (2, 1)


def test_text_in_another_column_is_noted(read):
    reading = read(CLEAN.replace("987.25", "oops"), columns="wait")
    assert reading.series[0].observations == 5
    assert "'oops' on line 3" in reading.notes[0]


def log(line, first=""):
    return first + "".join(line.format(i=i, x=(i * 7 % 11) / 4) + "\n" for i in range(10, 40))


NOT_TABLES = {
    "levels": log("2024-03-01 08:00:{i} INFO customer {i} waited {x}"),
    "milliseconds": log("2024-03-01 08:00:{i},123 INFO customer {i} waited {x}"),
    "levels and commas": log("08:00:{i} INFO done, {i}, {x}"),
    "sentences": log("Customer {i} waited {x} minutes"),
    "sentences under a title": log(
        "Customer {i} waited {x} minutes", "Starting the bank model now\n"
    ),
    "sentences with commas": log("Customer {i} has left, {x}"),
    "numbers first": log("{x} Customer{i}: here I am"),
    "settings": log("step={i} wait={x}"),
    "labelled values": log("wait: {x}"),
    "numbers among messages": log("Starting batch number {i}\n{x}"),
    "rows among messages": log("Starting batch number {i}\n{i},{x}"),
    "a fragment": log("Loading module {i} of the model") + CLEAN,
    "a table inside a log": "INFO starting\n" + log("{i},{x}", "id,wait\n") + "INFO finished\n",
    "a table between messages": "Model 2.1\nunits si\nMade 40 atoms\n"
    + log("{i} {x}", "Step Energy\n")
    + "Took a time of 1.2\nAll done\n",
    "sentences under a sentence": log("Served {i} {x}", "Starting the run\n"),
    "prose": "It was a long run.\nNothing came of it.\nWe went home.\n",
    "json": '{\n "wait": [\n  1.5,\n  2.5,\n  3.5\n ]\n}\n',
    "json lines": log('{{"id": {i}, "wait": {x}}}'),
    "html": "<html>\n<table>\n1\n2\n3\n</table>",
    "binary": bytes(range(256)) * 8,
}


@pytest.mark.parametrize("kind", NOT_TABLES)
def test_what_is_no_table_is_refused(read, kind):
    with pytest.raises(InputError, match="not a table"):
        read(NOT_TABLES[kind])


def test_a_table_inside_a_log_can_be_chosen(values):
    assert values(NOT_TABLES["a fragment"], lines="31-")["wait"] == WAIT


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "empty"), ("\n \n", "empty"), (HEADER, "no rows"), ("# only this\n", "no rows")],
)
def test_no_data(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_name_is_found_whatever_code_page_was_guessed(values):
    for encoding, name in [("cp1251", "Время"), ("gb18030", "等待"), ("cp1250", "Čekání")]:
        content = f"id,{name}\n1,0.5\n2,1.5\n".encode(encoding)
        assert list(values(content, columns=name).values()) == [[0.5, 1.5]]
        assert list(values(content, encoding=encoding)) == [name]


@pytest.mark.usefixtures("small_blocks")
class TestLongFiles:
    @staticmethod
    def table(changes=(), row="{i},{x},ward"):
        lines = ["id,wait,place"] + [row.format(i=i, x=i * 7 % 11 + 0.5) for i in range(2, 2000)]
        for line, text in dict(changes).items():
            lines[line - 1] = text
        return "\n".join(lines) + "\n"

    @pytest.mark.parametrize(
        "respell",
        [str, lambda t: t.replace(",", "  "), lambda t: t.replace(",", ";").replace(".", ",")],
    )
    def test_plain_rows_are_not_walked_in_python(self, read, monkeypatch, respell):
        calls = []
        add_rows = gathering.RowGatherer.add_rows
        monkeypatch.setattr(
            gathering.RowGatherer, "add_rows", lambda *a: calls.append(add_rows(*a))
        )
        (series,) = read(respell(self.table({1500: "1500,NA,ward"}))).series
        assert (len(calls), series.observations, series.missing) == (1, 1997, 1)

    def test_text_deep_down_is_named_with_its_line(self, read):
        content = self.table(
            {700: "# note", 900: "", 1200: '1200,1.5,"two\nlines"', 1777: "1777,x,a"}
        )
        with pytest.raises(InputError, match="'x' on line 1778"):
            read(content)

    @pytest.mark.parametrize("row", ["1500,2.5", "1500,2.5,a,b", '1500,"2,5"'])
    def test_a_row_of_another_width_is_named(self, read, row):
        with pytest.raises(InputError, match=r"line 1500 .* cells"):
            read(self.table({1500: row}))

    def test_a_comment_that_looks_like_a_row_stays_a_comment(self, read):
        content = "place,wait\n" + "a,1.5\nb,2\n" * 900 + "#a,99\n" + "a,1.5\n" * 300
        assert read(content).series[0].runs[0].values.max() == 2

    def test_thousands_points_deep_down_are_not_decimals(self, values):
        content = "id;cost\n" + "".join(f"{i};{i % 7},5\n" for i in range(900)) + "900;1.500\n"
        assert values(content)["cost"][-1] == 1500
