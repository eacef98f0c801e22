"""Each imperfection of the plant does what its key says."""

import math

import numpy as np
import pytest

from moonpool.frames import angles, compass_from_yaw, quaternion
from moonpool.physics.propulsion import Propulsion
from moonpool.plant.block import mounted
from moonpool.plant.motion import Motion
from moonpool.scenarios import load_scenario
from moonpool.sensors.component import Noise, Sea
from moonpool.signals import State, Thrust, to_ns


def readings(name, overrides, count, yaw=0.0):
    """Of a sensor at rest, one each second."""
    scenario = load_scenario("bluerov2-hold", overrides)
    sea = Sea(scenario.site, scenario.plant.acoustics, Noise(0), plant=scenario.plant)
    (sensor,) = (m for m in mounted(scenario.vehicle.sensors, sea, "0") if m.name == name)
    states = (State(to_ns(i), (0, 0, -10), quaternion(0, 0, yaw)) for i in range(count))
    return [sensor.instrument.read(state) for state in states]


def test_a_speed_controller_gives_nothing_while_it_starts_or_reverses():
    thrusters = Propulsion(load_scenario("bluerov2-hold").vehicle, rate_scale=100)
    thrusters.startup_s, given = 0.15, []
    for command in (10, 10, 10, 20, -10, -10, -10):
        thrusters.commands_n = [command] * 8
        given.append(thrusters.thrusts(0.1)[0])
    assert given == pytest.approx([0, 5, 10, 20, 0, -5, -10], abs=0.3)


@pytest.mark.parametrize(
    ("wrong", "surge", "pitch"),
    [
        ({"plant.scale.thrust": 0.5}, 0.5, 0.5),
        ({"plant.scale.inertia": 2}, 1, 0.5),
        ({"plant.scale.thruster_height": 0.25}, 1, 0.25),
        ({"plant.thruster_shift_m": [0, 0, 0.17]}, 1, -1),
    ],
    ids=str,
)
def test_the_first_acceleration_scales_as_stated(wrong, surge, pitch):
    def pushed(overrides):
        still = {"plant.current_mps": [0, 0, 0], "plant.scale.drag": 0, **overrides}
        scenario = load_scenario("bluerov2-hold", still)
        motion, names = Motion(scenario), scenario.vehicle.thruster_names[:2]
        motion.command(Thrust(0, names, (0, 0), (0.5, 0.5)), 0)
        motion.advance(to_ns(0.05))
        state = motion.body.state(0)
        return np.array((state.velocity_mps[0], state.rate_rad_s[1]))

    assert pushed(wrong) / pushed({}) == pytest.approx((surge, pitch), rel=0.02)


@pytest.mark.parametrize(("yaw", "heading_deg"), [(0, 90 + 4 + 8), (math.pi / 2, 4)])
def test_the_compass_errs_with_the_heading(yaw, heading_deg):
    errors = {"plant.sensors": {"compass_bias_deg": 4, "compass_deviation_deg": 8}}
    read = np.mean([angles(a.orientation)[2] for a in readings("attitude", errors, 100, yaw)])
    assert compass_from_yaw(read) == pytest.approx(heading_deg, abs=0.4)


def test_correlated_fixes_keep_their_variance():
    wrong = {
        "vehicle.sensors.fix": {"rate_hz": 1, "noise_m": 0.2},
        "plant.acoustics.correlation_s": 10,
    }
    east = np.array([fix.position_m[0] for fix in readings("fix", wrong, 5000)])
    assert east.std() == pytest.approx(0.2, rel=0.1)
    assert np.corrcoef(east[10:], east[:-10])[0, 1] == pytest.approx(math.exp(-1), abs=0.1)


def test_the_gauge_reads_waves_and_tide():
    errors = {"plant.sensors": {"wave_pressure_m": 0.1, "tide_m_h": 3.6}}
    z_m = np.array([depth.z_m for depth in readings("depth", errors, 2000)])
    slope, start = np.polyfit(range(2000), z_m, 1)
    assert (slope, start) == pytest.approx((-0.001, -10), rel=0.02)
    assert np.std(z_m - slope * np.arange(2000)) == pytest.approx(0.1, rel=0.15)
