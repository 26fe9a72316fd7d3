import bz2
import csv
import gzip
import io
import lzma
import math
import zipfile
from contextlib import suppress
from datetime import datetime, time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.delimited import open_table
from edgecast.firmware_bridge.delimited import table as table_module
from edgecast.firmware_bridge.delimited import text as text_module

HEADER = ("time", "Zähler")
ROWS = [[f"2024-01-01 {hour:02}:00", f"{hour}.5"] for hour in range(6)]
TEXT = "".join(",".join(row) + "\n" for row in [HEADER, *ROWS])


def saved(folder, content, **options):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_table(path, **options)


def cells(table):
    return [row for _, row in table.rows()]


def zipped(*names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, TEXT)
    return content.getvalue()


FORMS = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{module.__name__: module.compress(TEXT.encode()) for module in (gzip, bz2, lzma)},
    **{f"separator {mark!r}": TEXT.replace(",", mark) for mark in (";", "\t", "|", ", ")},
    "zip": zipped("a.csv", "__MACOSX/._a.csv"),
    "mac line ends": TEXT.replace("\n", "\r"),
    "declared separator": "sep=~\n" + TEXT.replace(",", "~"),
    "titles": "Report\n\nAccount,12345\nFrom,2024-01-01\n,\n" + TEXT,
    "comments": "# made by a logger, version 2\n" + TEXT + "# end\n",
    "repeated header": TEXT.replace("2024-01-01 03", "time,Zähler\n\n,\n2024-01-01 03"),
    "lost power": TEXT + "\0" * 300,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_same_table(tmp_path, form):
    table = saved(tmp_path, FORMS[form])
    assert (table.header, cells(table)) == (HEADER, ROWS)


@pytest.mark.parametrize("encoding, name", [("cp1251", "Потребление электроэнергии"), ("cp932", "でんりょくの使用量")])
def test_other_scripts_are_detected(tmp_path, encoding, name):
    assert saved(tmp_path, TEXT.replace("Zähler", name).encode(encoding)).header[1] == name


def test_an_accent_far_down_an_ascii_file(tmp_path):
    assert cells(saved(tmp_path, b"a,b\n" + b"1,x\n" * 70_000 + b"2,caf\xe9\n"))[-1] == ["2", "café"]


def test_units_join_their_names_but_short_names_of_nodes_do_not(tmp_path):
    assert saved(tmp_path, "t,p,v\ns,[W],-\n0,1,2\n1,2,3\n").header == ("t (s)", "p (W)", "v")
    assert cells(saved(tmp_path, "from,to\nA,C\nC,F\nF,K\n")) == [["A", "C"], ["C", "F"], ["F", "K"]]


def test_a_file_without_a_header_keeps_its_first_row(tmp_path):
    table = saved(tmp_path, TEXT.partition("\n")[2])
    assert (table.header, cells(table)) == (("column 1", "column 2"), ROWS)


def test_the_caller_may_know_the_header(tmp_path):
    table = saved(tmp_path, "made,today\nfrom,to\na,b\n", is_header=lambda row: "from" in row)
    assert (table.titles, list(table.rows())) == ((("made", "today"),), [(3, ["a", "b"])])


@pytest.mark.parametrize(
    "text, expected",
    [
        ("a;b\n1.234;0,5\n", [1234, 0.5]),
        ("a;b\n1.234;0.5\n", [1.234, 0.5]),
        ("a;b\n1,234;7\n", [1.234, 7]),
        ('a,b\n"1,234",7\n', [1234, 7]),
        ('a,b\n"1,234","0,25"\n', [1.234, 0.25]),
        ("a;b\n1\u202f234,5;1'000\n", [1234.5, 1000]),
        ("a,b\n−2,(3.5)\n", [-2, -3.5]),
        ('a,b\n="0012",1e3\n', [12, 1000]),
    ],
)
def test_numbers_are_read_by_the_evidence_of_the_file(tmp_path, text, expected):
    table = saved(tmp_path, text)
    assert [table.number(cell) for cell in cells(table)[0]] == expected


def test_a_number_that_reads_both_ways_is_asked_about(tmp_path):
    with pytest.raises(EdgecastError, match="--decimal"):
        saved(tmp_path, "a;b\n1.234;2.500\n").number("1.234")
    assert saved(tmp_path, "a;b\n1.234;2.500\n", decimal="comma").number("1.234") == 1234


def test_no_value_is_nan_and_other_text_is_an_error(tmp_path):
    table = saved(tmp_path, TEXT)
    assert all(math.isnan(table.number(cell)) for cell in ("", "-", "n/a", "#DIV/0!", "inf", "unavailable"))
    for cell in ("ca. 3", "1_000", "1,2,3"):
        with pytest.raises(ValueError):
            table.number(cell)


def test_a_workbook_is_read_from_its_one_long_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A cover"])
    sheet = book.create_sheet("Data")
    for row in [["day", "at", "kWh"], *([datetime(2024, 1, 1), time(hour), 1.234] for hour in range(5))]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    table = open_table(tmp_path / "a.xlsx")
    day, clock, value = cells(table)[1]
    assert (day, clock, table.number(value)) == ("2024-01-01 00:00:00", "01:00:00", 1.234)
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(EdgecastError, match="--sheet"):
        open_table(tmp_path / "a.xlsx")
    assert len(cells(open_table(tmp_path / "a.xlsx", sheet="data"))) == 5


REFUSED = {
    "is empty": b"\n\n",
    "cut-off": gzip.compress(TEXT.encode())[:-12],
    "holds 2 files": zipped("a.csv", "b.csv"),
    "old or protected Excel": b"\xd0\xcf\x11\xe0" + bytes(99),
    "XML": b'<?xml version="1.0"?>\n<feed/>',
    "not a text table": bytes(range(256)),
    "line 3: a quote is never closed": TEXT.replace(",1.5", ',"1.5'),
    "line 4: 3 cells under a header of 2": TEXT.replace("2.5", "2,5"),
    "line of over 1 MiB": b"1," * 700_000,
    "over 1 GiB": gzip.compress(bytes(range(256)) * 5000, 0)[:-4] + (2**30 + 1).to_bytes(4, "little"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(tmp_path, message):
    with pytest.raises(EdgecastError, match=message):
        cells(saved(tmp_path, REFUSED[message]))


def test_limits_hold_for_an_archive_that_declares_no_size(tmp_path, monkeypatch):
    content = lzma.compress(b"a,b\n" + b"1,2\n" * 100_000)
    monkeypatch.setattr(table_module, "MAX_ROWS", 1000)
    with pytest.raises(EdgecastError, match="over 1,000 rows"):
        cells(saved(tmp_path, content))
    monkeypatch.setattr(text_module, "MAX_BYTES", 100_000)
    with pytest.raises(EdgecastError, match="GiB, the limit"):
        saved(tmp_path, content)


@given(
    st.lists(st.tuples(st.integers(0, 10**6), st.integers(-(10**8), 10**8)), min_size=1, max_size=20),
    st.sampled_from(",;\t|"),
    st.sampled_from([".,", ",.", ", "]),
)
def test_numbers_survive_any_separator_and_marks(tmp_path_factory, rows, separator, marks):
    text = io.StringIO()
    spelled = [(n, f"{cents / 100:,.2f}".translate(str.maketrans(".,", marks))) for n, cents in rows]
    csv.writer(text, delimiter=separator).writerows([("n", "value"), *spelled])
    table = saved(tmp_path_factory.mktemp("table"), text.getvalue())
    assert [table.number(value) for _, value in cells(table)] == [cents / 100 for _, cents in rows]


@given(st.binary(max_size=200) | st.text(',;"\n\t 1.a=#', max_size=60).map(str.encode))
def test_any_bytes_are_rows_of_one_width_or_a_refusal(tmp_path_factory, content):
    with suppress(EdgecastError):
        table = saved(tmp_path_factory.mktemp("table"), content)
        assert all(len(row) == len(table.header) for row in cells(table))
