import math

import pytest

from moonpool.analysis.identify.dive.mission import write_mission
from moonpool.analysis.identify.findings import Request, identify
from moonpool.config.loading import changed
from moonpool.errors import InputError
from moonpool.physics.body import Hydrodynamics
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate
from tank_dive import write_bag

SCALE = {"mass": 1.25, "drag": 0.75, "deadband": 1.4, "thruster_rate": 0.7}


def flown(name, folder, **overrides):
    scenario = load_scenario(name, {"plant.scale": SCALE, **overrides})
    simulate(scenario, folder, html=False)
    return scenario, identify(Request(str(folder)))


@pytest.mark.parametrize(("name", "until_s"), [("hylas-identify", 116), ("bluerov2-identify", 95)])
def test_a_scaled_plant_comes_back_as_values_for_the_vehicle_file(name, until_s, tmp_path):
    """From the legs along and about one axis: the benchmark flies the whole mission."""
    scenario, findings = flown(name, tmp_path, duration_s=until_s)
    old, new = scenario.vehicle, changed(scenario, {"vehicle": findings.settings}).vehicle
    true, found = Hydrodynamics(old.body, SCALE["mass"], SCALE["drag"]), Hydrodynamics(new.body)
    for axis in (0, 1, 2, 5):
        for regime in ("hover", "translation"):
            for expected, fitted in zip(getattr(true, regime), getattr(found, regime), strict=True):
                assert fitted[axis] == pytest.approx(expected[axis], rel=0.1)
    before, after = (
        model.deadband_n or max(x for x, force in model.curve if not force)
        for model in (old.models[0], new.models[0])
    )
    assert after / before == pytest.approx(SCALE["deadband"], rel=0.2)
    assert new.models[0].rate / old.models[0].rate == pytest.approx(0.7, rel=0.2)


def test_a_delay_is_found_and_the_fit_predicts_what_it_did_not_see(tmp_path):
    _, findings = flown(
        "bluerov2-identify", tmp_path, duration_s=60, **{"plant.thruster_delay_s": 0.06}
    )
    (delay,) = (found for found in findings.estimates if found.name == "thruster delay")
    assert delay.value == pytest.approx(0.06, abs=0.015)
    assert delay.sigma < 0.02
    fitted, stated, _ = held_out(findings, "yaw, rad")
    assert fitted < stated
    assert "thrusters" not in findings.settings


def held_out(findings, channel):
    (line,) = (line for line in findings.details if line.startswith(f"  {channel}"))
    return [float(word) for word in line.split()[-3:]]


def test_real_dives_in_another_programs_bags_agree(data, tmp_path):
    """Pitch moments put the horizontal thrusters 0.01 to 0.02 m below the centre."""
    runs = []
    for name in ("12-01-2024-run1", "12-01-2024-run9"):
        bag = write_bag(data / "tank" / f"{name}.csv", tmp_path / name)
        findings = identify(Request(str(bag), "bluerov2-heavy", end_s=120))
        fitted, stated, _ = held_out(findings, "pitch, rad")
        assert fitted < stated / 2
        assert findings.settings["thrusters"][0]["position_m"][2] == pytest.approx(-0.015, abs=0.02)
        runs.append({found.name: found for found in findings.estimates})
    one, other = runs
    both = one.keys() & other.keys()
    assert len(both) >= 4
    for a, b in ((one[name], other[name]) for name in both):
        assert abs(a.value - b.value) < 2.5 * math.hypot(a.sigma, b.sigma), a.name
    with pytest.raises(InputError, match="Give --vehicle"):
        identify(Request(str(bag)))


def test_a_hover_does_not_determine_drag(tmp_path):
    _, findings = flown("hylas-hover", tmp_path, duration_s=25)
    assert "The drag in surge, sway" in findings.report()
    assert not any("surge quadratic" in estimate.name for estimate in findings.estimates)
    with pytest.raises(InputError, match="has no 15 s"):
        identify(Request(str(tmp_path), start_s=20))


def test_a_mission_stays_under_water_and_overwrites_nothing(tmp_path):
    path = tmp_path / "excite.yaml"
    with pytest.raises(InputError, match="break the surface"):
        write_mission(path, "bluerov2-heavy", None, (0, 0, 1), 1.5)
    write_mission(path, "bluerov2-heavy", None, (3, 4, 5), 1.0)
    assert {stop.depth_m for stop in load_scenario(path).mission.waypoints} >= {4, 5, 6}
    with pytest.raises(InputError, match="already exists"):
        write_mission(path, "bluerov2-heavy", None, (3, 4, 5), 1.0)


def test_a_foreign_bag_has_no_commands(data):
    with pytest.raises(InputError, match="no thruster commands"):
        identify(Request(str(data / "bags" / "talker_mcap")))


def test_an_autopilots_two_logs_of_its_own_simulator_agree(data):
    """ArduSub's simulator puts the horizontal thrusters level with the centre: 0.085 m higher."""
    one, other = (
        {found.name: found for found in identify(Request(str(data / "ardusub" / name))).estimates}
        for name in ("sitl.tlog", "sitl.BIN")
    )
    for name in ("heave effective mass", "heave quadratic drag", "yaw quadratic drag"):
        assert abs(one[name].value - other[name].value) < 2 * other[name].sigma
    assert one["thrusters' offset up"].value == pytest.approx(0.085, abs=0.015)
    assert not any(name.startswith("surge") for name in one)
