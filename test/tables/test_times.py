from datetime import datetime, timedelta

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from moonpool.errors import InputError
from moonpool.tables.table import read_table

EPOCH = datetime(1970, 1, 1)


def times(folder, header, cells):
    (folder / "t.csv").write_text(
        "\n".join(f"{c};1" for c in cells).join([f"{header};x_m\n", "\n"])
    )
    return read_table(folder / "t.csv", ["time_s", "x_m"])["time_s"]


@pytest.mark.parametrize(
    ("header", "form", "dated"),
    [
        ("time_s", "%H:%M:%S.%f", False),
        ("time_s", "%H%M%S.%f", False),
        ("UTC (hhmmss.ss)", "%H%M%S,%f", False),
        ("Time", "%I:%M:%S.%f %p", False),
        ("Time", "%M:%S.%f", False),
        ("Timestamp", "%Y-%m-%dT%H:%M:%S.%fZ", True),
        ("Timestamp", "%Y%m%dT%H%M%S.%f", True),
        ("Date/Time", "%d.%m.%Y %H:%M:%S,%f", True),
        ("Date", "%m/%d/%y %H:%M:%S.%f", True),
        ("Date", "%a %d %b %Y %H:%M:%S.%f", True),
        ("Date;Time", "%d/%m/%Y;%H:%M:%S.%f", True),
        ("Date;Time", "%B %d, %Y;%H:%M:%S.%f", True),
    ],
)
@pytest.mark.parametrize(
    "start", [datetime(2024, 3, 14, 9, 34, 36), datetime(2023, 8, 20, 23, 59, 7)]
)
def test_clocks_run_on_through_the_minute_and_midnight(tmp_path, header, form, dated, start):
    stamps = [start + timedelta(seconds=2.5 * n) for n in range(40)]
    found = times(tmp_path, header, [stamp.strftime(form) for stamp in stamps])
    assert (found - found[0]).tolist() == pytest.approx([2.5 * n for n in range(40)], abs=1e-6)
    assert (found[0] == (start - EPOCH).total_seconds()) == dated


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_any_unit_since_1970(tmp_path, per_second):
    found = times(tmp_path, "time_s", [(1709294400 + n) * per_second for n in range(3)])
    assert found.tolist() == pytest.approx([1709294400, 1709294401, 1709294402], abs=1e-6)


@pytest.mark.parametrize("cells", [(86399, 1), (235959, "000001")])
def test_a_column_of_dates_carries_numbers_over_midnight(tmp_path, cells):
    header = "date;time_s" if cells[1] == 1 else "date;time_hhmmss"
    found = times(tmp_path, header, [f"2024-03-0{n + 1};{cell}" for n, cell in enumerate(cells)])
    assert (found - 1709337600).tolist() == [-1, 1]


def test_pauses_between_rounds_of_pings_and_a_dropout(tmp_path):
    rounds = [start + turn / 10 for start in (93450, 93455, 93500, 93505) for turn in range(3)]
    found = times(tmp_path, "time_s", rounds)
    assert found[-1] - found[0] == pytest.approx(15.2)
    dropout = [*range(60), *range(100, 130)]
    assert times(tmp_path, "time_s", dropout).tolist() == dropout


@given(st.integers(0, 240_000), st.sampled_from([0.1, 1, 2, 5, 20, 60, 100]), st.integers(2, 300))
def test_evenly_spaced_seconds_stay_seconds(tmp_path_factory, start, step, count):
    assume(start + step * count < 1e6)
    seconds = [round(start + step * n, 1) for n in range(count)]
    assert times(tmp_path_factory.getbasetemp(), "time_s", seconds).tolist() == seconds


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("time", ["12:34", "12:35"], ":2: '12:34' could be hours and minutes"),
        ("time", ["12:34:00", "12:61:00"], ":3: '12:61:00' is no time of day"),
        ("date;time", ["03/04/2024;12:00:00"], ":2: '03/04/2024' could have its day or its month"),
        ("date;time", ["2024-02-30;12:00:00"], ":2: '2024-02-30' is not a date"),
        ("time_s", [123410, 123411, 123412, 123530, 123531], ":5: .*seconds with a gap here"),
        ("time_s", [1256, 1258, 1300, 1302], ":4: .*or times of day"),
        ("time_hhmmss", [123459, 123460], ":3: '123460' is no time of day"),
        ("time", [45444.52441, 45444.52443], "a spreadsheet's days"),
        ("time", ["01:00:00", "10:00:00", "19:00:00", "02:00:00", "01:00:00"], "midnight"),
    ],
)
def test_what_is_unclear_names_its_line(tmp_path, header, cells, message):
    with pytest.raises(InputError, match=message):
        times(tmp_path, header, cells)
