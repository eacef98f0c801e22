import numpy as np
import pytest

from moonpool.analysis.locate.range_log import RangeLog
from moonpool.analysis.locate.smoother import Chain
from moonpool.analysis.locate.track import describe, locate, read_beacons, read_ranges
from moonpool.errors import InputError
from moonpool.tables.table import read_table

SEABED = np.array([[0, 0, -100], [200, 0, -95], [200, 200, -104], [0, 200, -98.0]])
FLAT = SEABED * (1, 1, 0) - (0, 0, 100)
TANK = np.array([[0, 0, -0.2], [3.5, 0, -0.2], [1.75, 3, -0.2]])


def circle(t):
    return 100 + 60 * np.cos(t / 60), 100 + 60 * np.sin(t / 60), -60 + 10 * np.sin(t / 100)


def simulate(beacons, times, path=circle, noise=0.1, outliers=0.1, scale=1.0, depth=False):
    random = np.random.default_rng(7)
    beacon, time = np.tile(np.arange(len(beacons)), len(times)), np.repeat(times, len(beacons))
    truth = np.column_stack(path(time))
    ranges = scale * np.linalg.norm(truth - beacons[beacon], axis=1)
    ranges *= 1 + (random.random(len(time)) < outliers) * random.uniform(0.02, 0.5, len(time))
    ranges += random.normal(0, noise, len(time))
    return RangeLog(beacons, time + 1.7e9, beacon, ranges, truth[:, 2] if depth else None), truth


def rms(errors):
    return np.sqrt(np.mean(np.sum(np.square(errors), axis=1)))


def test_the_chain_agrees_with_a_dense_inverse():
    random = np.random.default_rng(0)
    below, diagonal = random.normal(size=(10, 2, 2)), np.tile(5 * np.eye(2) + 0.5, (11, 1, 1))
    dense = np.zeros((11, 2, 11, 2))
    dense[range(11), :, range(11)] = diagonal
    dense[range(1, 11), :, range(10)] = below
    dense[range(10), :, range(1, 11)] = below.swapaxes(1, 2)
    inverse, right = np.linalg.inv(dense.reshape(22, 22)), random.normal(size=(11, 2))
    chain = Chain(diagonal, below)
    assert chain.solve(right).ravel() == pytest.approx(inverse @ right.ravel())
    assert chain.covariances() == pytest.approx(
        inverse.reshape(dense.shape)[range(11), :, range(11)]
    )


def test_outliers_a_gap_and_a_wrong_sound_speed_with_honest_uncertainty():
    log, truth = simulate(SEABED, np.r_[0:200.0, 300:500.0], outliers=0.2, scale=1.03)
    track = locate(log, fit_scale=True)
    assert rms(track.position_m - truth) < 0.12
    assert 0.6 < rms((track.position_m - truth) / track.sigma_m) / 3**0.5 < 1.4
    assert track.scale == pytest.approx(1.03, abs=3 * track.scale_sigma)
    assert track.scale_sigma < 1e-3
    assert track.noise_m == pytest.approx(0.1, rel=0.15)


def test_one_beacon_on_a_false_path_for_a_minute():
    log, truth = simulate(SEABED, np.arange(400.0), outliers=0.05)
    log.range_m[600:840:4] += 20
    assert np.abs(locate(log, side="above").position_m - truth).max() < 0.5


def test_a_sudden_move_after_a_long_hover_is_not_taken_for_outliers():
    def path(t):
        return 1.7 + 0.4 * np.clip(t - 40, 0, 3), 1 + 0 * t, -2 + 0 * t

    log, truth = simulate(TANK, np.arange(0, 60, 0.125), path, noise=0.002, outliers=0.05)
    assert np.abs(locate(log).position_m - truth).max() < 0.04


@pytest.mark.parametrize(
    ("beacons", "depth", "side"), [(FLAT, False, "above"), (SEABED[:2], True, "north")]
)
def test_a_mirror_image_is_refused_until_the_side_is_given(beacons, depth, side):
    log, truth = simulate(beacons, np.arange(100.0), depth=depth)
    with pytest.raises(InputError, match=f"ambiguous.*--side.*{side}"):
        locate(log)
    assert rms(locate(log, side=side).position_m - truth) < 0.2


def test_what_the_ranges_cannot_give_is_said():
    log, _ = simulate(SEABED[:3], np.arange(0, 1500.0, 10), outliers=0)
    with pytest.raises(InputError, match="3 distinct beacons, and 4 are needed"):
        locate(log, fit_scale=True)
    log, _ = simulate(SEABED, np.zeros(1), depth=True, outliers=0)
    assert "Give --noise" in describe(list("abcd"), log, locate(log), 0)[1][-1]


def test_reading_ranges(tmp_path):
    (tmp_path / "b.csv").write_text("id,x_m,y_m,z_m\n007,0,0,0\nB,1,0,0\n")
    rows = "time_s,beacon,range_m,depth_m\n0,7,5,1\n1,b,6,\n1,B,,\n2,B,-1,3\n"
    (tmp_path / "r.csv").write_text(rows)
    log, silent = read_ranges(tmp_path / "r.csv", *read_beacons(tmp_path / "b.csv"), None)
    assert (log.beacon.tolist(), log.z_m.tolist(), silent) == ([0, 1], [-1, -2], 2)
    (tmp_path / "r.csv").write_text(rows + "3,C,1,1\n")
    with pytest.raises(InputError, match=r"r\.csv:6: there is no beacon 'C'"):
        read_ranges(tmp_path / "r.csv", *read_beacons(tmp_path / "b.csv"), 0)


def test_plaza2(moonpool, data, tmp_path):
    inputs = [f"--{name}={data}/ranges/plaza2_{name}.csv" for name in ("beacons", "ranges")]
    done = moonpool("locate", *inputs, "--out=t.csv", "--depth=0", "--fit-scale", "--plot=t.png")
    assert (done.returncode, done.stderr) == (0, "")
    columns = ["time_s", "x_m", "y_m"]
    track = read_table(tmp_path / "t.csv", columns)
    truth = read_table(data / "ranges/plaza2_truth.csv", columns)
    errors = [track[x] - np.interp(track["time_s"], truth["time_s"], truth[x]) for x in columns[1:]]
    print(f"plaza2: {rms(np.transpose(errors)):.2f} m RMS")
    assert rms(np.transpose(errors)) <= 0.8
    assert "Range scale 1.07" in done.stdout
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_goats_14_does_not_follow_its_outliers(data):
    lines = [line.split() for line in (data / "ranges/goats_14.pyfg").read_text().splitlines()]
    poses = {w[2]: (w[1], w[3], w[4]) for w in lines if w[0] == "VERTEX_SE2"}
    beacons = np.array([(w[2], w[3], 0) for w in lines if w[0] == "VERTEX_XY"], float)
    rows = np.array([(*poses[w[2]], w[3][1], w[4]) for w in lines if w[0] == "EDGE_RANGE"], float)
    rows = rows[rows[:, 0].argsort()]
    beacon = rows[:, 3].astype(int)
    track = locate(RangeLog(beacons, rows[:, 0], beacon, rows[:, 4], np.zeros(len(rows))))
    # The file's own track is no truth, but is good enough to tell the gross outliers.
    gross = np.abs(np.linalg.norm(rows[:, 1:3] - beacons[beacon, :2], axis=1) - rows[:, 4]) > 30
    nearest, usual = np.abs(track.residual_m[gross]).min(), np.median(np.abs(track.residual_m))
    print(f"goats_14: {gross.sum()} gross outliers, nearest {nearest:.1f} m; median {usual:.2f} m")
    assert gross.sum() > 10
    assert nearest > 20
    assert usual < 1
    assert np.linalg.norm(track.position_m[:, :2] - rows[:, 1:3], axis=1).max() < 25
