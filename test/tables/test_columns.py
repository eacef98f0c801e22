"""Other names, units and layouts, through the readers of the commands."""

import numpy as np
import pytest

from moonpool.analysis.locate.track import read_beacons, read_ranges
from moonpool.analysis.survey.inputs import read_measurements
from moonpool.errors import InputError
from moonpool.tables.table import read_table

LEGS = "from,to,range_m\nA,B,100\nA,C,100\nB,C,140\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def ranges(path, ids=("N", "07"), speed_mps=1500):
    log, _ = read_ranges(path, list(ids), np.zeros((2, 3)), None, speed_mps)
    return np.column_stack([log.time_s, log.beacon, log.range_m, log.z_m])


@pytest.mark.parametrize(
    "text",
    [
        "time_s,beacon,range_m,Depth\n1,N,30.48,3.048\n1,07,15.24,3.048\n",
        "z_m,range_m,beacon,time_s\n-3.048,30.48,N,1\n-3.048,15.24,7,1\n",
        "Time [min];ID;Range (ft);Vehicle depth (ft)\n0,0166666667;N;100;10\n0,0166666667;7;50;10",
        "time_s,beacon,TWTT (ms),depth_m\n1,N,40.64,3.048\n1,07,20.32,3.048\n",
        "time_s,beacon,travel_time_µs,depth_cm\n1,N,20320,304.8\n1,07,10160,304.8\n",
        "time_s,N,07,depth_m\n1,30.48,15.24,3.048\n2,,,3\n",
        "time_s\tRange N (ft)\tBeacon 7 (ft)\tdepth_m\n1\t100\t50\t3.048\n",
        "time_s,N_owtt_s,tt_07_ms,depth_m,water_depth_m\n1,0.02032,10.16,3.048,90\n",
    ],
)
def test_every_log_of_ranges_is_the_same(saved, text):
    expected = [[1, 0, 30.48, -3.048], [1, 1, 15.24, -3.048]]
    np.testing.assert_allclose(ranges(saved(text)), expected)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("beacon,range_m,depth_dbar", "'depth_dbar' looks meant as"),
        ("beacon,range_m,dpeth_m", "'dpeth_m' looks meant as"),
        ("beacon,range_m,keel_depth_m", "'keel_depth_m' looks meant as"),
        ("beacon,range_ft,depth", "'depth' names no unit. Add it, as in depth_ft"),
        ("beacon,travel_time,depth_m", "'travel_time' names no unit"),
        ("N_m,tt_7_s,depth_m", "Use one kind"),
    ],
)
def test_a_doubtful_column_is_named(saved, header, message):
    with pytest.raises(InputError, match=f":1: .*{message}"):
        ranges(saved(f"time_s,{header}\n1,7,2,3\n"))


def test_what_is_assumed_or_left_out_is_said(saved, caplog):
    ranges(saved("time_s,N,7,Q,depth_m,_depth_ft,depth_ft\n1,2,3,4,5,6,7\nSum,2,3,4,5,6,7\n"))
    for words in (
        "'N', '7', so metres",
        "not used: 'Q'",
        "'depth_ft' is not used",
        ":3: this row",
    ):
        assert words in caplog.text
    assert "_depth_ft" not in caplog.text


@pytest.mark.parametrize("column", ["Tiefe (m)", "pressure_dbar", "est_depth"])
def test_a_column_that_could_be_the_missing_one_is_named(saved, caplog, column):
    read_table(saved(f"x_m,{column},snr\n1,2,3\n"), ["x_m", "depth_m"], (), ["depth_m"])
    assert f"these columns are not used: '{column}'." in caplog.text


def test_travel_times_need_a_speed_of_sound(saved):
    with pytest.raises(InputError, match="Give --sound-speed"):
        ranges(saved("time_s,beacon,travel_time_s\n1,N,2\n"), speed_mps=None)


def test_a_winchs_column_by_another_name(saved):
    table = read_table(saved("Paid out (ft),x_m\n100,0\n"), ["x_m", "length_m"], (), ["length_m"])
    assert table["length_m"].tolist() == [30.48]


def test_beacons_by_east_north_and_depth_under_which_is_a_total(saved):
    text = "Name,Easting,Northing,Depth\nA,1,2,3\nMax,4,5,6\nC,7,8,10\n"
    ids, places = read_beacons(saved(text + "TOTAL:,12,15,19\n"))
    assert (ids, places[1].tolist()) == (["A", "Max", "C"], [4, 5, -6])
    with pytest.raises(InputError, match=":5: this row is the sum of those above"):
        read_beacons(saved(text + "Yhteensä,12,15,19\n"))
    with pytest.raises(InputError, match="'lat' looks meant as"):
        read_beacons(saved("id,lat,lon,z_m\nA,1,2,3\n"))


def test_a_survey_places_latitudes_about_the_first(saved):
    """At 60° a thousandth of a degree is 111.41 m north, or 55.80 m east, on WGS 84."""
    rough = saved("id,lon,lat,depth_m\nA,5,60,9\nB,5,60.001,9\nC,5.001,60,9\n", "rough.csv")
    measured = read_measurements(saved(LEGS), rough, 1500)
    np.testing.assert_allclose(measured.known_m[1:, :2], [[0, 111.41], [55.80, 0]], atol=0.01)
    assert (measured.origin.latitude_deg, measured.origin.longitude_deg) == (60, 5)
    with pytest.raises(InputError, match="has a column latitude_deg, but no longitude_deg"):
        read_measurements(saved(LEGS), saved("id,lat,depth_m\nA,60,9\n", "rough.csv"), 1500)
