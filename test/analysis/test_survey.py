from itertools import combinations

import numpy as np
import pytest

from moonpool.analysis.locate.track import read_beacons
from moonpool.analysis.survey.beacons import Measurements, survey
from moonpool.analysis.survey.net_fit import Legs
from moonpool.config.yaml_file import read_yaml
from moonpool.errors import InputError
from moonpool.tables.table import write_table

NET = np.array([[0, 0, -50], [120, 0, -55], [90, 100, -48], [-10, 80, -60], [50, -70, -52.0]])
IDS = list("ABCDE")


def between(points, pairs=None, repeats=1, noise=0.01, rough=False):
    ends = np.array(list(pairs or combinations(range(len(points)), 2)) * repeats)
    ranges = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    ranges += np.random.default_rng(3).normal(0, noise, len(ends))
    known = points * (1, 1, 1) if rough else points * (np.nan, np.nan, 1)
    return Measurements(IDS[: len(points)], known, np.empty((0, 3)), Legs(ends, ranges))


def from_boat(x, y, known=(np.nan,) * 3, scale=1.0, outliers=0.0, net=NET[:3]):
    random, boat = np.random.default_rng(4), np.column_stack([x, y, np.full(len(x), -1.0)])
    ends = np.array([(b, len(net) + p) for p in range(len(boat)) for b in range(len(net))])
    ranges = scale * np.linalg.norm(net[ends[:, 0]] - boat[ends[:, 1] - len(net)], axis=1)
    ranges += random.normal(0, 0.1, len(ends)) + (random.random(len(ends)) < outliers) * 30
    return Measurements(IDS[: len(net)], np.tile(known, (len(net), 1)), boat, Legs(ends, ranges))


def test_morrisons_three_beacons_through_the_command(moonpool, tmp_path):
    (tmp_path / "depths.csv").write_text("id,depth_m\nA,1\nB,1\n=C,13\n")
    legs = [("A", "B", 3 / 1480), ("A", "=C", 160**0.5 / 1480), ("B", "=C", 13 / 1480)]
    write_table(tmp_path / "legs.csv", ["from", "to", "travel_time_s"], legs)
    inputs = ["--ranges=legs.csv", "--beacons=depths.csv", "--sound-speed=1480"]
    done = moonpool("survey", *inputs, "--out=tank.yaml", "--plot=tank.svg")
    assert done.returncode == 0, done.stderr
    assert "no leg is to spare" in done.stderr
    ids, beacons = read_beacons(tmp_path / "tank.yaml")
    assert (ids, beacons.tolist()) == (["A", "B", "=C"], [[0, 0, -1], [3, 0, -1], [0, 4, -13]])
    site = read_yaml(tmp_path / "tank.yaml")
    assert (site["format"], site["water"]) == (1, {"sound_speed_mps": 1480})
    assert "# A - B" in (tmp_path / "tank.yaml").read_text()


def test_a_redundant_net_drops_a_bad_range_and_measures_its_noise():
    measured = between(NET, repeats=6)
    measured.legs.range_m[7] += 4
    result = survey(measured)
    assert result.beacons_m == pytest.approx(NET, abs=0.02)
    assert np.flatnonzero(~result.fit.kept).tolist() == [7]
    assert result.fit.noise_m == pytest.approx(0.01, rel=0.3)
    assert result.warnings == ["1 of 60 ranges do not fit, and were left out."]
    assert survey(measured, mirrored=True).beacons_m == pytest.approx(NET * (1, -1, 1), abs=0.02)


def test_rough_positions_give_the_frame():
    turned = NET[:, [1, 0, 2]] + (500_000, 4_000_000, 0)
    assert survey(between(turned, rough=True)).beacons_m == pytest.approx(turned, abs=0.03)


@pytest.mark.parametrize(
    ("measured", "warning"),
    [
        (between(np.array([[0, 0, -5], [100, 0, -5], [50, 1, -5.0]])), "nearly in one line"),
        (between(NET, [*combinations(range(4), 2), (0, 4), (1, 4)]), "another position of E"),
        (
            from_boat(
                np.linspace(-99, 99, 30), np.full(30, 40), (np.nan, np.nan, -50), net=NET[:1]
            ),
            "another position of A",
        ),
        (from_boat(np.linspace(-99, 99, 30), np.full(30, 40), net=NET[:1]), "A's error is"),
        (from_boat(500 + np.cos(range(30)), np.sin(range(30)), net=NET[:1]), "A's error is"),
    ],
)
def test_weak_geometry_is_warned_of(measured, warning):
    assert any(w.startswith("weak geometry") and warning in w for w in survey(measured).warnings)


def test_too_few_legs_are_refused():
    with pytest.raises(InputError, match="at least 1 more, starting with 'E'"):
        survey(between(NET, [*combinations(range(4), 2), (0, 4)]))


def test_legs_that_make_no_triangle_are_refused():
    measured = between(NET[:3])
    measured.legs.range_m[0] = 300
    with pytest.raises(InputError, match="contradict each other"):
        survey(measured)


def test_a_boat_finds_beacons_and_sound_speed_among_outliers():
    turn = np.linspace(0, 12, 80)
    x, y = 60 + 15 * turn * np.cos(turn), 40 + 15 * turn * np.sin(turn)
    result = survey(from_boat(x, y, scale=1.02, outliers=0.15), fit_scale=True)
    assert (np.abs(result.beacons_m - NET[:3]) < 4 * result.sigma_m).all()
    assert result.sigma_m.max() < 0.1
    assert result.fit.scale == pytest.approx(1.02, abs=4 * result.scale_sigma)
    assert not any("weak" in warning for warning in result.warnings)


@pytest.mark.parametrize("north", [-5, 70])
def test_a_rough_position_picks_the_side_of_a_straight_pass(north):
    result = survey(
        from_boat(np.linspace(-99, 99, 30), np.full(30, 40), (9, north, -50), net=NET[:1])
    )
    assert result.beacons_m[0] == pytest.approx((0, 0 if north < 40 else 80, -50), abs=0.2)
