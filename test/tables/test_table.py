import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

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
        ("title\ntime_s,beacon,range_ft\n", ":2: no column range_m"),
        ("time_s,beacon,range_m,Range_M\n", ":1: two columns"),
    ],
)
def test_bad_headers(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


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
