"""The tether in the plant, against closed forms and against the cable library alone."""

import math
import subprocess
import sys

import numpy as np
import pytest

from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.config.plant import ShipAtSea
from moonpool.config.tow import Ship as ShipSettings
from moonpool.config.tow import Winch as WinchSettings
from moonpool.errors import InputError
from moonpool.frames import angles
from moonpool.plant.tethered import rigging
from moonpool.plant.tethered.block import TetheredPlant
from moonpool.plant.tethered.motion import TetheredMotion
from moonpool.plant.tethered.ship import Ship, Winch
from moonpool.scenarios import load_scenario
from moonpool.signals import Pose, Values, to_ns
from moonpool.simulation import simulate
from moonpool.tether import Tether, start

WIRE = {"diameter_m": 0.0173, "mass_kg_per_m": 1.03, "axial_stiffness_n": 1.5e7}
LIGHT = {"diameter_m": 0.0076, "mass_kg_per_m": 0.0465, "axial_stiffness_n": 2e5}
SLED = {
    "name": "sled",
    "body": {
        "mass_kg": 2000,
        "inertia_kg_m2": [800, 1500, 1500],
        "added_mass": [1000, 1000, 1000, 200, 400, 400],
        "quadratic_drag": [600, 600, 600, 500, 500, 500],
        "linear_drag": [0, 0, 0, 300, 300, 300],
        "net_buoyancy_n": -12000,
    },
    "tow_point": {"position_m": [0, 0, 1]},
    "sensors": {"depth": {"rate_hz": 4, "noise_m": 0.05}},
}
T0 = to_ns(1000)


def sled(length_m=500, **changes):
    cable = {"sections": [{**WIRE, "length_m": 2000, "segments": 80}], "paid_out_m": length_m}
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    return {"vehicle": SLED, "tether": {"cable": cable}, "control.rate_hz": 4, **keys}


def rov(length_m, **changes):
    cable = {"sections": [{**LIGHT, "length_m": length_m, "segments": 12}]}
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    fixed = {"vehicle": "bluerov2-heavy", "vehicle.tow_point": {"position_m": [-0.2, 0, 0.05]}}
    return {**fixed, "tether": {"cable": cable}, "ship.sheave_height_m": -10, **keys}


def motion(settings):
    return TetheredMotion(read_scenario(None, settings))


def run_plant(settings, seconds, commands=lambda now_ns: ()):
    scenario = read_scenario(None, settings)
    plant, heard, now_ns = TetheredPlant(scenario, scenario.tether), {}, T0
    while now_ns <= T0 + to_ns(seconds):
        for topic, signal in plant.tick(now_ns):
            heard.setdefault(topic, []).append(signal)
        for topic, signal in commands(now_ns):
            plant.handle(topic, signal, now_ns)
        now_ns = plant.wake_ns
    return heard


def test_a_sled_hangs_with_its_weight_and_the_cables_on_the_winch():
    rig = motion(sled())
    wet_n_per_m = 9.80665 * (1.03 - 1025 * math.pi * 0.0173**2 / 4)
    stretch_m = 500 * (12000 + 250 * wet_n_per_m) / 1.5e7
    rig.advance(to_ns(20))
    assert rig.cable.top_tension_n == pytest.approx(12000 + 500 * wet_n_per_m, rel=1e-4)
    assert rig.body.state(0).position_m == pytest.approx((0, 0, -501 - stretch_m), abs=1e-3)


def test_a_tow_through_a_sheared_current_starts_steady():
    shear = [
        {"depth_m": 0, "velocity_mps": [0, 0.4, 0]},
        {"depth_m": 900, "velocity_mps": [-0.3, 0, 0]},
    ]
    rig = motion(sled(ship__way_mps=[0.8, 0], plant__current_profile=shear))
    before = rig.body.state(0)
    rig.advance(to_ns(60))
    after = rig.body.state(0)
    assert np.subtract(after.position_m, before.position_m) == pytest.approx((48, 0, 0), abs=0.01)
    assert after.orientation == pytest.approx(before.orientation, abs=1e-4)
    # Weight and drag act at the centre, so the arm to the tow point lies along their resultant.
    depth_share = -after.position_m[2] / 900
    speed = math.hypot(0.8 + 0.3 * depth_share, 0.4 * (1 - depth_share))
    pitch = angles(after.orientation)[1]
    drag_n = 600 * (speed * math.cos(pitch)) ** 2
    assert 12000 * math.sin(pitch) == pytest.approx(drag_n, rel=1e-3)


def test_a_coupled_sled_heaves_and_follows_as_a_point_inside_the_solver_does():
    heave = [{"amplitude_m": 1, "rad_s": 0.8}]
    settings = sled(1500, plant__ship={"heave": heave}, vehicle__tow_point={"position_m": [0] * 3})
    settings["vehicle.body.quadratic_drag"] = [0, 0, 600, 500, 500, 500]
    scenario = read_scenario(None, settings)
    rig = TetheredMotion(scenario)
    alone = start(rigging.true_model(scenario), (0, 0, 0))
    rig.ship.steer(20, 0)
    gaps, heights = [], []
    for tick in range(1, 401):
        rig.advance(to_ns(tick / 4))
        alone.step(0.25, rig.ship.position_m)
        gaps.append(math.dist(rig.body.state(0).position_m, alone.shape_m[0]))
        heights.append(rig.body.state(0).position_m[2])
    assert np.ptp(heights[-40:]) > 2.2
    assert max(gaps) < 0.05


@pytest.mark.parametrize(("stiffness_n", "pull_n"), [(2e5, 130), (1e7, 130), (1e7, 1000)])
def test_a_light_vehicle_is_brought_up_by_a_short_stiff_tether(stiffness_n, pull_n):
    settings = rov(5, plant__start={"east_m": 3, "depth_m": 10})
    settings["tether"]["cable"]["sections"][0]["axial_stiffness_n"] = stiffness_n
    settings["vehicle.body.net_buoyancy_n"] = 0
    rig = motion(settings | {"plant.steady_force_n": [pull_n, 0, 0]})
    rig.advance(to_ns(25))
    assert math.hypot(*rig.body.pull_n) == pytest.approx(pull_n, rel=0.02)
    assert math.dist(rig.body.tow_point()[0], (0, 0, -10)) == pytest.approx(5, abs=0.02)
    assert "snap" in rig.watch.warnings()


def test_a_side_pull_on_the_stern_turns_the_vehicle_until_it_leads_away():
    settings = rov(10, plant__start={"east_m": 9.9, "depth_m": 10, "heading_deg": 20})
    rig = motion(settings | {"plant.steady_force_n": [20, 0, -2.3]})
    rig.advance(to_ns(60))
    assert abs(angles(rig.body.state(0).orientation)[2]) < math.radians(5)
    assert rig.body.pull_n[0] == pytest.approx(-20, rel=0.02)


def test_a_clamped_cable_resists_the_vehicles_turn_as_a_shaft_does():
    settings = sled(20, vehicle__tow_point={"clamp": [0, 0, 1]})
    section = {"segments": 400, "bending_stiffness_nm2": 50, "torsional_stiffness_nm2": 2000}
    settings["tether"]["cable"]["sections"][0] |= section
    rig = motion(settings)
    rig._propulsion.wrench = lambda dt: [0, 0, 0, 0, 0, 100]
    rig.advance(to_ns(120))
    assert angles(rig.body.state(0).orientation)[2] == pytest.approx(100 * 20 / 2000, rel=0.01)


def test_scaled_drag_reaches_the_cable_and_what_is_on_it():
    def layback_m(times, speed_mps):
        settings = sled(ship__way_mps=[speed_mps, 0], plant__scale={"drag": times})
        settings["tether"]["cable"]["attachments"] = [{"from_end_m": 200, "drag_area_m2": 2}]
        return motion(settings).cable.shape_m[0, 0]

    assert layback_m(4, 0.4) == pytest.approx(layback_m(1, 0.8), rel=1e-4)


def test_a_current_can_rise_on_a_cable_at_rest():
    flowing = {"plant__current_mps": [-0.5, 0, 0]}
    rig = motion(sled(100, plant__current_rise_s=10, **flowing))
    assert rig.cable.shape_m[0, 0] == pytest.approx(0, abs=1e-6)
    rig.advance(to_ns(150))
    assert rig.cable.shape_m[0] == pytest.approx(
        motion(sled(100, **flowing)).cable.shape_m[0], abs=0.02
    )


def test_a_clump_in_mid_line_is_tracked_and_keeps_heave_from_the_vehicle():
    settings = rov(60, plant__start={"east_m": 30, "depth_m": 300}, ship__sheave_height_m=0)
    settings["tether"]["cable"]["sections"].append({**WIRE, "length_m": 300, "segments": 10})
    settings["tether"]["cable"]["attachments"] = [
        {"from_end_m": 60, "mass_kg": 2e3, "weight_n": 1e4}
    ]
    settings["tether"]["node"] = {"from_end_m": 60, "noise_m": 0.1}
    settings["plant.ship.heave"] = [{"amplitude_m": 1, "rad_s": 0.8}]
    settings["vehicle.body.net_buoyancy_n"] = 0
    heard = run_plant(settings, 40)
    clump = {v.stamp_ns: v.as_dict()["node_z_m"] for v in heard[topics.TETHER_TRUTH]}
    assert np.ptp(list(clump.values())) == pytest.approx(2, rel=0.1)
    assert np.ptp([state.position_m[2] for state in heard[topics.TRUTH]]) < 0.1
    fixes = heard[topics.FIX]
    assert [(fix.transponder, fix.stamp_ns - T0) for fix in fixes] == [
        ("node", to_ns(t)) for t in range(0, 41, 5)
    ]
    assert 0.03 < np.std([fix.position_m[2] - clump[fix.stamp_ns] for fix in fixes]) < 0.2


def test_faults_reach_the_nodes_fixes():
    dead = [{"at_s": 10, "for_s": 20, "kind": "sensor_dead", "target": "node"}]
    settings = sled(tether__node={"from_end_m": 50}, plant__faults=dead)
    assert [f.stamp_ns - T0 for f in run_plant(settings, 30)[topics.FIX]] == [
        0,
        to_ns(5),
        to_ns(30),
    ]
    assert topics.FIX not in run_plant(settings | {"plant.acoustics.dropout": 1}, 30)


def test_the_ship_has_its_lag_its_speed_limit_and_its_way():
    ship = Ship(ShipSettings(lag_s=50, speed_mps=1.5), ShipAtSea())
    ship.steer(30, 40)
    for _ in range(200):
        ship.advance(0.25)
    assert ship.position_m[:2] == pytest.approx(np.multiply((30, 40), 1 - math.exp(-1)))
    ship.steer(3000, 4000)
    ship.advance(1)
    assert ship.velocity_mps == pytest.approx((0.9, 1.2, 0), abs=1e-3)
    towing = Ship(ShipSettings(lag_s=5, way_mps=(0.5, 0)), ShipAtSea(east_m=10))
    towing.steer(10, 3)
    for _ in range(100):
        towing.advance(1)
    assert towing.position_m == pytest.approx((60, 3, 0), abs=1e-6)


def test_the_winch_has_its_lag_and_stops_on_a_stale_command():
    winch = Winch(WinchSettings(lag_s=0.5, timeout_s=1), 100, (1, 200))
    winch.command(0.2)
    winch.advance(0.5)
    assert winch.rate_mps == pytest.approx(0.2 * (1 - math.exp(-1)))
    winch.advance(20)
    assert winch.length_m == pytest.approx(100.2, abs=1e-3)
    for rate_mps, age_s in ((1, 1.5), (1, -1.5), (math.nan, 0)):
        winch.command(rate_mps, age_s)
        assert winch.advance(1) == 0


@pytest.mark.parametrize(("rate_mps", "end_m"), [(9, 110), (-9, 95)])
def test_the_winch_keeps_its_limits_and_brakes_ahead_of_them(rate_mps, end_m):
    winch, rates = Winch(WinchSettings(acceleration_mps2=0.3), 100, (95, 110)), [0]
    for _ in range(300):
        winch.command(rate_mps)
        winch.advance(0.1)
        rates.append(winch.rate_mps)
    assert winch.length_m == pytest.approx(end_m)
    assert 0.9 < np.abs(rates).max() <= 1
    assert np.abs(np.diff(rates)).max() <= 0.3 * 0.1 * 1.01


def test_commands_move_the_ship_and_the_winch_and_the_sled_follows():
    def commands(now_ns):
        if now_ns < T0 + to_ns(20):
            yield topics.WINCH_COMMAND, Values.of(now_ns, {"rate_mps": 0.5})
            yield topics.SHIP_COMMAND, Pose(now_ns, (0, 5, 0), (0, 0, 0, 1))
        yield topics.SHIP_COMMAND, Pose(now_ns - to_ns(60), (99, 0, 0), (0, 0, 0, 1))
        yield topics.SHIP_COMMAND, Pose(now_ns, (math.nan, 0, 0), (0, 0, 0, 1))

    heard = run_plant(sled(50, ship__lag_s=5, winch__rate_hz=2), 120, commands)
    paid_m = 0.5 * (19.75 + 1)
    assert heard[topics.TRUTH][-1].position_m == pytest.approx((0, 5, -51.05 - paid_m), abs=0.15)
    assert heard[topics.SHIP_STATE][-1].position_m == pytest.approx((0, 5, 0), abs=0.4)
    assert len(heard[topics.WINCH_STATE]) == 241
    lengths = [state.as_dict()["length_m"] for state in heard[topics.WINCH_STATE][-100:]]
    assert np.mean(lengths) == pytest.approx(50 + paid_m, abs=0.01)
    assert np.std(lengths) == pytest.approx(0.01, rel=0.25)
    assert topics.TETHER_WARNING not in heard


def test_a_run_has_the_tethers_columns_and_its_report_warns(tmp_path):
    heave = [{"amplitude_m": 3, "rad_s": 2}]
    settings = sled(60, duration_s=25, plant__ship={"heave": heave}, tether__node={"from_end_m": 9})
    settings["tether"]["cable"]["sections"][0] |= {"working_load_n": 3e4, "min_bend_radius_m": 500}
    run = simulate(load_scenario(None, settings), tmp_path)
    assert not run.misses
    assert np.ptp(run.track["ship_z_m"]) == pytest.approx(6, rel=0.03)
    assert run.track["tether_force_n"][0] == pytest.approx(12000, rel=0.01)
    assert run.track["node_z_m"][0] == pytest.approx(-51.05, abs=0.1)
    header = (tmp_path / "track.csv").read_text().splitlines()[0].split(",")
    assert {"ship_x_m", "ship_y_m", "node_x_m", "top_tension_n", "tether_length_m"} < set(header)
    page = (tmp_path / "report.html").read_text()
    assert all(f"Warning of {kind}:" in page for kind in ("slack", "snap", "working load"))
    assert "The cable over time" in page
    assert run.cable.profiles[-1].time_s == 25


def test_a_tight_bend_is_reported():
    settings = rov(6, plant__start={"east_m": 1, "depth_m": 10})
    settings["tether"]["cable"]["sections"][0] |= {"min_bend_radius_m": 2, "weight_n_per_m": 0.2}
    assert "bend radius" in [
        warning.name for warning in run_plant(settings, 1)[topics.TETHER_WARNING]
    ]


def test_the_shipped_tethered_vehicle_holds(tmp_path):
    run = simulate(load_scenario("bluerov2-tethered", {"duration_s": 45}), tmp_path, html=False)
    assert not run.misses
    # The pull on a vehicle that holds still is that of the same cable between fixed ends.
    model = rigging.true_model(run.scenario)
    fixed = Tether(model.cable, (-60, -20, 0), (0, 0, -10), water=model.water)
    pull_n = np.linalg.norm(fixed.far_force_n)
    assert run.track["tether_force_n"][-100:].mean() == pytest.approx(pull_n, rel=0.25)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tether.node.from_end_m": 120}, "only 100 m is paid out"),
        ({"winch.max_length_m": 50}, "Change min_length_m or max_length_m"),
        ({"ship.way_mps": [3, 0]}, "Raise speed_mps"),
        ({"tether.cable": "ropo"}, "Did you mean 'ropos'"),
        ({"tether": None}, "need a tether"),
        ({"plant.ship.east_m": 500}, "but 100 m of cable is out"),
    ],
)
def test_bad_settings_are_refused_with_the_fix(changes, words):
    with pytest.raises(InputError, match=words):
        TetheredMotion(read_scenario("bluerov2-tethered", changes))


def test_only_a_tether_loads_numba():
    code = (
        "import sys; from moonpool.config.loading import read_scenario as read\n"
        "from moonpool.runtime.wiring import wiring\n"
        "wiring(read('bluerov2-hold', {}), 'sim')[0].build()\n"
        "wiring(read('bluerov2-tethered', {}), 'vehicle')\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


def test_a_scenario_files_dotted_keys_reach_into_what_it_names(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(
        "vehicle: bluerov2-heavy\nvehicle.body.mass_kg: 20\n"
        "tether: {cable: mangus}\ntether.cable.paid_out_m: 70\n"
    )
    scenario = read_scenario(path, {})
    assert (scenario.vehicle.body.mass_kg, scenario.tether.paid_out_m) == (20, 70)
    assert read_scenario(path, {"vehicle.body.mass_kg": 30}).vehicle.body.mass_kg == 30
    path.write_text("vehicle: bluerov2-heavy\nvehicle.thrusters.12.name: x\n")
    with pytest.raises(InputError, match=r"^\S*mine.yaml: vehicle.thrusters.12.name: there is no"):
        read_scenario(path, {})


@pytest.mark.parametrize("length_m", [20, 2000])
def test_events_at_uneven_times_do_not_change_the_motion(length_m):
    even, uneven, chance = motion(sled(length_m)), motion(sled(length_m)), np.random.default_rng(0)
    for rig in (even, uneven):
        rig.ship.steer(20, 0)
    for tick in range(120):
        for share in (1e-8, *sorted(chance.random(3) ** 4), 1):
            uneven.advance(to_ns((tick + share) / 4))
    even.advance(to_ns(30))
    assert math.dist(even.body.tow_point()[0], uneven.body.tow_point()[0]) < 0.01
    assert math.dist(even.body.pull_n, uneven.body.pull_n) < 120
