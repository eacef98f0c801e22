import pytest

from moonpool.errors import InputError
from moonpool.tether import read_model, start

TEXT = """--------- MoorDyn Input File ---------
Two lines, with a float between them
--------- LINE TYPES ---------
TypeName Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx
(name) (m) (kg/m) (N) (N-s/-) (N-m^2) (-) (-) (-) (-)
wire 0.02 1.0 1e6 -0.5 3 1.6 1.0 0.08 0.1
rope 0.03 0.8 2e5 100 0 1.2 1.0 0.01 0  # a comment
--------- POINTS ---------
ID Type X Y Z Mass Volume CdA Ca
(#) (-) (m) (m) (m) (kg) (m^3) (m^2) (-)
1 Coupled 0 0 0 0 0 0 0
2 Free 0 0 -40 10 0.03 0.2 0.5
3 Free 0 0 -100 500 0.1 0.7 2
--------- LINES ---------
ID LineType AttachA AttachB UnstrLen NumSegs Outputs
(#) (name) (#) (#) (m) (-) (-)
1 wire 1 2 40 8 -
2 rope 3 2 60 6 -
--------- SOLVER OPTIONS ---------
0.001 dtM the time step
1000 WtrDnsty
10 g
200 WtrDpth
--------- need this line ---------
"""
RODS = "--- RODS ---\nID Type\n(#) (-)\n1 pipe Free 0 0 0 0 0 1 2 -\n--------- LINES"
VERSION_1 = """--------- MoorDyn Input File ---------
True Echo
--------- LINE DICTIONARY ---------
2 NTypes - the number of line types
LineType Diam MassDen EA BA/-zeta Can Cat Cdn Cdt
(-) (m) (kg/m) (N) (N-s/-) (-) (-) (-) (-)
wire 0.02 1.0 1e6 -0.5 1.0 0.1 1.6 0.08
rope 0.03 0.8 2e5 100 1.0 0 1.2 0.01
--------- NODE PROPERTIES ---------
Node Type X Y Z M V FX FY FZ CdA CA
(-) (-) (m) (m) (m) (kg) (m^3) (kN) (kN) (kN) (m^2) (-)
1 Vessel 0 0 0 0 0 0 0 0 0 0
2 Connect 0 0 -40 10 0.03 0 0 0 0.2 0.5
3 Connect 0 0 -100 500 0.1 0 0 0 0.7 2
--------- LINE PROPERTIES ---------
Line LineType UnstrLen NumSegs NodeAnch NodeFair Flags/Outputs
(-) (-) (m) (-) (-) (-) (-)
1 wire 40 8 1 2 p
2 rope 60 6 3 2 -
""" + TEXT[TEXT.index("--------- SOLVER") :]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "lines.txt").write_bytes(text.encode(encoding))
    return read_model(tmp_path / "lines.txt")


@pytest.mark.parametrize(("ending", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_lines_in_series_are_read_from_the_far_end(tmp_path, ending, encoding):
    model = read(tmp_path, TEXT.replace("\n", ending), encoding)
    rope, wire = model.cable.sections
    assert (rope.length_m, rope.segments, rope.axial_damping_ns) == (60, 6, 100)
    assert (wire.bending_stiffness_nm2, wire.tangential_added_mass) == (3, 0.1)
    assert wire.axial_damping_ns == pytest.approx(0.5 * 5 * 1000)
    (buoy,) = model.cable.attachments
    assert (buoy.from_end_m, buoy.weight_n, buoy.added_mass_kg) == pytest.approx((60, -200, 15))
    assert (model.end_body.weight_n, model.end_body.drag_area_m2) == pytest.approx((4000, 0.7))
    assert (model.water.seabed.depth_m, model.water.seabed.friction) == (200, 0)
    lines_n = 40 * (10 - 3.1416) + 60 * (8 - 7.0686)
    assert start(model, (0, 0, 0)).top_tension_n == pytest.approx(3800 + lines_n, rel=1e-4)


def test_version_1_gives_the_same_model(tmp_path):
    assert read(tmp_path, VERSION_1) == read(tmp_path, TEXT.replace("-0.5 3", "-0.5 0"))
    with pytest.raises(InputError, match=":14: forces on a point"):
        read(tmp_path, VERSION_1.replace("0.1 0 0 0 0.7", "0.1 5 0 0 0.7"))


@pytest.mark.parametrize(
    "option",
    ["1 OutSwitch", "0 WaterKin", '"" WaterKin', "none SeafloorFile", "0 mu_kT", "2 mc", "9 cv"],
)
def test_an_option_that_moves_nothing_is_accepted(tmp_path, option):
    assert read(tmp_path, TEXT.replace("10 g", f"10 g\n{option}")) == read(tmp_path, TEXT)


def test_equal_frictions_are_the_seabeds(tmp_path):
    model = read(tmp_path, TEXT.replace("10 g", "0.4 mu_kT\n0.4 mu_kA"))
    assert model.water.seabed.friction == 0.4


def test_an_anchor_on_the_seabed(tmp_path):
    model = read(tmp_path, TEXT.replace("3 Free 0 0 -100", "3 Anchor 5 6 seabed"))
    assert (model.anchor_m, model.end_body) == ((5, 6, -200), None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("--------- LINES", RODS, ":17: rods are not supported"),
        ("2 Free", "2 Body1", ":12: a point of type Body1"),
        ("3 Free", "3 Vessel", "2 coupled points"),
        ("1 Coupled", "1 Fixed", "0 coupled points"),
        ("2 Free", "2 Fixed", "a fixed point between lines"),
        ("2 rope 3 2", "2 rope 3 1", "branch at point 1"),
        ("2 rope 3 2", "2 rope 3 3", ":18: this line does not lead"),
        ("2 rope 3 2", "2 rope R1A 2", "'R1A' is not a point"),
        ("2 rope", "2 chain", "no line type is called 'chain'"),
        ("2e5", "2e5|4e5", ":7: EA is '2e5|4e5'.*viscoelastic"),
        ("2e5", "nan", ":7: EA is 'nan'"),
        ("2e5", "-2e5", ":7 and line 18: axial_stiffness_n"),
        ("60 6 -", "60 1e9 -", "segments"),
        ("0.08 0.1", "0.08 0.1 0.8", "vortex-induced"),
        ("0.08 0.1", "0.08", ":6: too few columns"),
        ("rope 0.03", "wire 0.03", "'wire' is defined twice"),
        ("10 g", "waves.dat WaterKin", "the option WaterKin"),
        ("10 g", "0.4 mu_kT", "mu_kT and mu_kA differ"),
        ("10 g", "0.4 FrictionCoefficient\n2 mc", "the option mc"),
        ("10 g", "3 WaveKin", "the option WaveKin"),
        ("10 g", "bed.txt SeafloorFile", "the option SeafloorFile"),
        ("(#) (name) (#) (#) (m) (-) (-)\n", "", ":16: data where a title should be"),
        ("3 Free 0 0 -100", "3 Fixed 0 0 -300", "below the seabed"),
        ("- LINES -", "- -", "no LINES table"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"lines\.txt.*({message})"):
        read(tmp_path, TEXT.replace(old, new))
