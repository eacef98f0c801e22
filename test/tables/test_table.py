import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from moonpool.config.output import check_outputs
from moonpool.errors import InputError
from moonpool.tables.table import read_table, write_table

CLEAN = "time_s,beacon,range_m\n0.5,A,1234.5\n2,007,-0.25\n"


def read(tmp_path, content, **options):
    path = tmp_path / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, ["time_s", "range_m"], ["beacon"], **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Dive 4, ranges by beacon,,\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
        "# " + CLEAN + "# the end, at last\n",
        "Range (m),note,BEACON,Time [s]\n-2.5E-1,x,007,2\n1234.5,,A,.5\n",
        'time_s,beacon,range_m\n0.5,A,"1,234.5"\ntime_s,beacon,range_m\n2,007,−0.25,\n',
        ("Dive 3 – 12 °C\n" + CLEAN).encode("cp1252"),
        "Elapsed (ms),Transponder,Slant range [mm]\n500,A,1234500\n2000,007,-250\n",
        "t,id,distance\n(s),,(km)\n0.5,A,1.2345\n2,007,-0.00025\n",
        "Time (s)  Beacon  Range (m)\n0.5  A  1234.5\n2  007  -0.25\n",
        "Range test\ntime,beacon,range\n0:00:00.5,A,1234.5\n0:00:02,007,-0.25\n",
        CLEAN + "Total,,1234.25\n,Mean:,617\nMax,,1234.5\n",
        "time_s;beacon;range_m\n0,5;A;1.234,5\n2;007;-0,25",
        "time_s,beacon,range_m\n1970-01-01T01:00:00.5+01:00,A,1234.5\n"
        "1970-01-01 00:00:02Z,007,-0.25\n",
    ],
)
def test_every_form_reads_as_the_clean_file(tmp_path, content):
    table = read(tmp_path, content)
    assert table.stack("time_s", "range_m").tolist() == [[0.5, 1234.5], [2, -0.25]]
    assert table.text == {"beacon": ["A", "007"]}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ('1,A,"1,234"', r":2: '1,234' could be 1.234 or 1234"),
        ('1.5,A,"1,5"', ":2: .*another decimal mark"),
        ("1,A,1,5", ":2: the row has 4 cells"),
        ("1,A,2\n\n3,A", ":4: the row has 2 cells"),
        ("1,A,", ":2: range_m has no value"),
        ("1,,2", ":2: beacon is empty"),
        ("1,A,inf", ":2: range_m 'inf' is not a number"),
        ("1,A,1e999", ":2: .*beyond the limit"),
        ("01/02/2024 10:00,A,1", ":2: .*Use seconds in every row"),
        ("2024-02-01T10:00Z,A,1\n2024-02-01T10:01,A,1", ":3: only some of the times name a zone"),
        ("2024-02-01T10:00Z,A,1\n5,A,1", ":3: '5' is not a time"),
        ("", "no rows"),
    ],
)
def test_bad_rows_name_their_line(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"time_s,beacon,range_m\n{rows}\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row"),
        ("title\ntime_s,beacon,snr\n", ":2: no column range_m.* names 'time_s', 'beacon', 'snr'"),
        ("time_s,beacon,range_furlong\n", ":1: the column 'range_furlong' looks meant as range_m"),
        ("time_s,beacon,rnage_m\n", "'rnage_m' looks meant"),
        ("time_s,beacon,dist_m,distance_m\n1,A,2,2", "two columns could be range_m"),
        ("time_s,beacon,range_m\ns,,ft\n1,A,2", "gives 'range_m' in 'ft'"),
        ("time_s,beacon,range\ns,,furlong\n1,A,2", "gives 'range' in 'furlong'"),
        ("time_s,beacon,range_m\n1,A\0,2", ":2: holds a zero byte"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or a locked workbook"),
        (b"PK\x03\x04 cut short", "workbook or an archive that cannot be read"),
        ("time_s,beacon,range_m,Range_M\n", ":1: two columns"),
    ],
)
def test_bad_headers(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (CLEAN + "1" * 100_001, ":4: longer than the limit of 100,000 characters"),
        ("x," * 2001 + CLEAN, ":1: more than the limit of 2,000 columns"),
        (CLEAN + "3,A,1\n", "more than the limit of 2 rows"),
    ],
    ids=["line", "columns", "rows"],
)
def test_limits(tmp_path, content, limit):
    with pytest.raises(InputError, match=limit):
        read(tmp_path, content, most_rows=2)


def test_a_file_over_the_limit_is_not_read(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(InputError, match="larger than the limit of 200,000,000 bytes"):
        read_table(tmp_path / "big.csv", ["x_m"])


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    book = Workbook()
    book.active.append(["Notes on the range test"])
    sheet, noon = book.create_sheet("Log"), datetime(2024, 3, 1, 12)
    for row in (["Dive 4"], [], ["Time", "Beacon", "Range (ft)", "Note"], [noon, 7, 10]):
        sheet.append(row)
    sheet.append([noon + timedelta(seconds=1.5), "=B", None, "two\nlines"])
    sheet["B5"].data_type = "s"
    book.save(tmp_path / "log.xlsx")
    content = (tmp_path / "log.xlsx").read_bytes()
    table = read(tmp_path, content, may_be_empty=["range_m"])
    assert (table["time_s"] - 1709294400).tolist() == [0, 1.5]
    assert (table["range_m"][0], table.text["beacon"]) == (3.048, ["7", "=B"])
    with pytest.raises(InputError, match=r"\[Log\]:5: Range \(ft\) has no value"):
        read(tmp_path, content)
    book.copy_worksheet(sheet)
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="each could be the table"):
        read(tmp_path, (tmp_path / "log.xlsx").read_bytes())


def test_optional_columns_empty_cells_and_lines_after_sorting(tmp_path):
    content = "time_s,range_m\n2,NaN\n\n1,3\n"
    table = read(tmp_path, content, optional=["beacon"], may_be_empty=["range_m"])
    assert "beacon" not in table
    assert table["range_m"][0] == 3
    assert math.isnan(table["range_m"][1])
    assert str(table.error(0, "wrong")).endswith("log.csv:4: wrong")


@given(st.lists(st.floats(-1e15, 1e15), min_size=1))
def test_floats_come_back_exactly(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    write_table(path, ["x_m"], ([np.float64(value)] for value in values))
    assert read_table(path, ["x_m"])["x_m"].tolist() == values


def test_names_stay_text_and_come_back(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-x", "'=y", "a,b", "é"]
    write_table(tmp_path / "t.csv", ["=head", "x"], [(name, -1.5) for name in names])
    assert (tmp_path / "t.csv").read_text().startswith("'=head,x\n'=1+1,-1.5\n'@SUM")
    assert read_table(tmp_path / "t.csv", text=["head"]).text["head"] == names


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_table(tmp_path / "t.csv", ["x"], ([1 / n] for n in (1, 0)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_output_may_not_be_an_input(tmp_path):
    (tmp_path / "in.csv").touch()
    (tmp_path / "link.csv").symlink_to("in.csv")
    with pytest.raises(InputError, match="would overwrite"):
        check_outputs([tmp_path / "link.csv"], [tmp_path / "in.csv"])
