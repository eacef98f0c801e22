import numpy as np
import pytest

from moonpool.cli.tether import command
from moonpool.config.shipped import shipped
from moonpool.errors import InputError

HEADER = "time_s,x_m,y_m,z_m"
MODEL = """
cable:
  sections:
    - {length_m: 50, diameter_m: 0.02, mass_kg_per_m: 1, axial_stiffness_n: 1e7,
       working_load_n: 900}
end_body: {mass_kg: 100, weight_n: 800}
water: {seabed: {depth_m: 100}}
"""


def run(tmp_path, track, model=MODEL, out="end.csv"):
    (tmp_path / "model.yaml").write_text(model)
    (tmp_path / "top.csv").write_text(track)
    command(tmp_path / "model.yaml", tmp_path / "top.csv", tmp_path / out)
    return np.loadtxt(tmp_path / out, delimiter=",", skiprows=1, ndmin=2)


def test_the_example_in_the_help(moonpool, tmp_path):
    top = shipped() / "tethers" / "move.csv"
    result = moonpool("tether", "mangus", "--top", top, "--out", "end.csv", "--shape", "shape.csv")
    assert result.returncode == 0, result.stderr
    header, *lines = (tmp_path / "end.csv").read_text().splitlines()
    rows = np.loadtxt(lines, delimiter=",")
    assert header == "time_s,end_x_m,end_y_m,end_z_m,top_tension_n"
    assert rows[:, 0].tolist() == list(range(0, 1001, 20))
    assert 100 - rows[30, 1] == pytest.approx(27, abs=3)  # Hover (1989), after ten minutes
    assert len((tmp_path / "shape.csv").read_text().splitlines()) == 42


def test_one_row_gives_statics_and_a_warning(tmp_path, capsys):
    (row,) = run(tmp_path, f"{HEADER}\n5,1,2,-3\n")
    assert row == pytest.approx([5, 1, 2, -53, 800 + 50 * 6.649], rel=1e-3)
    assert "working load is 900 N" in capsys.readouterr().err


def test_a_column_of_lengths_drives_the_winch(tmp_path):
    rows = run(tmp_path, f"{HEADER},length_m\n0,0,0,0,10\n100,0,0,0,30\n")
    assert rows[:, 3] == pytest.approx([-10, -30], abs=0.02)


@pytest.mark.parametrize(
    ("track", "message"),
    [
        (f"{HEADER}\n0,0,0,0\n0,1,0,0\n", ":3: this time is repeated"),
        (f"{HEADER}\n0,0,0,0\n1,500,0,0\n", ":3: the top or the winch jumps"),
        (f"{HEADER}\n0,0,0,0\n1e9,0,0,0\n", ":3: the track lasts over"),
        (f"{HEADER}\n0,1e9,0,0\n", ":2: the position is beyond"),
        (f"{HEADER}\n0,0,0,-101\n", ":2: the top is below the seabed"),
        (f"{HEADER},length_m\n0,0,0,0,51\n", ":2: length_m must be"),
        (f"{HEADER},length_m\n0,0,0,0,5\n9,0,0,0,0.1\n", ":3: length_m is under"),
    ],
)
def test_a_bad_track_is_refused_by_line(tmp_path, track, message):
    with pytest.raises(InputError, match=rf"top\.csv{message}"):
        run(tmp_path, track)
    assert not (tmp_path / "end.csv").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("diameter_m", "diameter", "Did you mean 'diameter_m'"),
        ("end_body", "anchor_m: [0, 0, -9]\nend_body", "both end_body and anchor_m"),
        ("end_body: {mass_kg: 100, weight_n: 800}", "anchor_m: [0, 0, -101]", "below the seabed"),
        ("  sections", "  paid_out_m: 60\n  sections", "paid_out_m is 60 m"),
        ("diameter_m", "segments: 1000000, diameter_m", "segments"),
        ("cable:", "version: 2\ncable:", "version"),
    ],
)
def test_a_bad_model_is_refused_by_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"model\.yaml: .*{message}"):
        run(tmp_path, f"{HEADER}\n0,0,0,0\n", MODEL.replace(old, new))


def test_an_input_is_not_overwritten(tmp_path):
    with pytest.raises(InputError, match="overwrite"):
        run(tmp_path, f"{HEADER}\n0,0,0,0\n", out="top.csv")
