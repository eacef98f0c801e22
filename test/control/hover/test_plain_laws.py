"""`pid` and `dahlin` on the vehicle's own axes."""

import numpy as np
import pytest

from dive import Dive
from flying import block_of, fly, settled
from moonpool import topics
from moonpool.control.hover.law import Situation
from moonpool.guidance.route import Reference
from moonpool.scenarios import load_scenario
from moonpool.signals import State

LAWS = pytest.mark.parametrize("law", ["pid", "dahlin"])


def hylas(law, **more):
    waiting = {"control.law": law, "mission": {"arm": "disarmed", "waypoints": []}}
    return Dive({**waiting, **more}, "hylas-hover", base={})


@LAWS
@pytest.mark.parametrize("force_n", [(0, 0, -30), (21, -21, 0)])
def test_a_steady_load_leaves_no_error_with_no_gain_given(law, force_n):
    run = fly("hylas-hover", {"control.law": law, "plant.steady_force_n": force_n}, duration_s=90)
    assert max(settled(run, 5)) < 0.02
    assert max(settled(run, 60)) < 0.005


@LAWS
def test_a_load_beyond_the_thrusters_winds_nothing_up(law):
    """The law is held 1 m off for a minute, with its axis saturated, and then put on its goal."""
    scenario = load_scenario("hylas-hover", {"control.law": law})
    controller = block_of(scenario, "controller")._law
    level, goal = (0.0, 0.0, 0.0, 1.0), Reference((0.0, 0.0, -2.0), 0.0)

    def heave_n(depth_m, share):
        state = State(0, (0.0, 0.0, -depth_m), level)
        return controller.wrench(Situation.of(state, goal, {}, (share,) * 6, 0.125))[2]

    before_n = heave_n(2.0, 1.0)
    for _ in range(480):
        heave_n(3.0, 0.2)
    assert heave_n(2.0, 0.2) == pytest.approx(before_n, abs=1.0)


@LAWS
def test_new_gains_and_a_new_mode_cause_no_step_in_thrust(law):
    dive = hylas(law, **{"plant.steady_force_n": [0, 0, -60]}).arm(then_s=60)
    kp, kd, _ = dive.scenario.gains("heave")
    dive.configure({"control.gains.heave": {"kp": kp / 2, "kd": kd / 1.4}})
    dive.run(5)
    assert dive.ask("arm depth_heading") == ""
    dive.run(5)
    heave_n = np.array([wrench.values[2] for wrench in dive.since(topics.WRENCH, dive.time_s - 10)])
    trim_n = 60 - dive.scenario.vehicle.body.net_buoyancy_n
    assert np.abs(heave_n - trim_n).max() < 15
