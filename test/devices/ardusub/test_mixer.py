"""The mixer against ArduSub's own outputs, and allocation within it."""

import csv

import numpy as np
import pytest

from autopilot_link import stock
from moonpool.actuation.mixing import MixedAllocator
from moonpool.bags.autopilot.log import AutopilotLog
from moonpool.config.loading import changed
from moonpool.config.vehicle import layout
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.mixer import FACTORS, demand, mix, pulse_us
from moonpool.errors import InputError
from moonpool.physics.thruster import Curve
from moonpool.signals import AXES

VEHICLES = ["bluerov2-heavy-ardusub", "bluerov2-ardusub"]


def outputs_us(frame, channels_us, directions):
    mixed = mix(frame, [demand(us) for us in channels_us])
    return [pulse_us(output * way) for output, way in zip(mixed, directions, strict=False)]


def test_it_gives_every_row_measured_on_the_simulator(data):
    with (data / "ardusub" / "mixer.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    assert len(rows) == 400
    for frame, signs, *numbers in rows:
        channels_us, seen_us = (
            [int(n) for n in numbers[:6]],
            [int(n) for n in numbers[6:] if int(n)],
        )
        name = {"1": "vectored", "2": "vectored_6dof"}[frame]
        given_us = outputs_us(name, channels_us, [int(sign + "1") for sign in signs])
        assert given_us == pytest.approx(seen_us, abs=1)


@pytest.mark.parametrize(("name", "count", "step"), [("real.tlog", 31, 1), ("real.BIN", 82, -1)])
def test_it_gives_the_outputs_of_real_vehicles(data, name, count, step):
    log, kinds = AutopilotLog(data / "ardusub" / name), {"SERVO_OUTPUT_RAW", "RC_CHANNELS"}
    heard = [message for _, message in log.messages(kinds) if message.name in kinds]
    compared = 0
    for i, message in enumerate(heard):
        if message.name == "SERVO_OUTPUT_RAW":
            seen_us = list(codec.numbered(message.fields, "servo", len(FACTORS[log.frame])))
            if set(seen_us) != {1500}:
                channels_us = codec.numbered(heard[i + step].fields, "chan", 6)
                assert outputs_us(log.frame, channels_us, log.directions) == seen_us
                compared += 1
    assert compared == count


class Chain:
    """From a wrench, through whole microseconds and the mixer, to the wrench that is given."""

    def __init__(self, scenario):
        self.vehicle = vehicle = scenario.vehicle
        self.motors = scenario.devices["autopilot"].motors(vehicle)
        self.allocator = MixedAllocator(vehicle, scenario.control.priorities, self.motors.mixer())
        self.rows = [AXES.index(axis) for axis in vehicle.axes]

    def give(self, wrench, boost=1.0):
        steady, self.shares = self.allocator.allocate(wrench)
        forces, asked = self.allocator.fit([boost * force for force in steady], steady)
        self.channels_us = self.motors.channels_us(asked)
        pulses_us = outputs_us(self.motors.frame, self.channels_us, [1] * 8)
        self.got = self.motors.throttles(pulses_us, [1] * 8)
        assert self.got == pytest.approx(asked, abs=1.51 / 400)  # nothing clipped or rescaled
        given = [Curve(m).command(t) for m, t in zip(self.vehicle.models, self.got, strict=True)]
        assert given == pytest.approx(forces, abs=0.4)
        return layout(self.vehicle.thrusters) @ given


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_a_wrench_is_given_exactly_or_as_far_as_its_shares_say(vehicle):
    chain, random = Chain(stock(vehicle)), np.random.default_rng(1)
    saturated = 0
    for size in np.geomspace(0.1, 200, 60):
        wrench = random.normal(size=6) * size * [1, 1, 1, 0.1, 0.1, 0.2]
        given = chain.give(wrench)
        saturated += np.nanmin(chain.shares) < 1
        error = (given - wrench * chain.shares)[chain.rows]
        assert np.abs(error).max() < 0.15 + min(size, 50) / 100
        chain.give(wrench, boost=3)
    assert 5 < saturated < 30


@pytest.mark.parametrize(
    ("axis", "channel", "sense"),
    [(0, 5, 1), (1, 6, -1), (2, 3, 1), (3, 2, 1), (4, 1, -1), (5, 4, -1)],
)
def test_each_axis_moves_its_channel_the_way_that_the_simulator_showed(axis, channel, sense):
    chain = Chain(stock())
    chain.give(np.eye(6)[axis] * (40 if axis < 3 else 8))
    offsets = np.subtract(chain.channels_us, 1500)
    assert np.abs(offsets).argmax() == channel - 1 and np.sign(offsets[channel - 1]) == sense


def test_depth_and_heading_come_before_speed_and_nothing_is_neutral():
    chain = Chain(stock("bluerov2-ardusub"))
    given = chain.give([500, 0, -30, 0, 0, 3])
    assert given[[2, 5]] == pytest.approx([-30, 3], abs=0.3) and given[0] > 30
    assert not chain.give([0] * 6).any() and set(chain.channels_us) == {1500}


def test_a_lopsided_vehicle_still_gets_its_wrench():
    moved = {"vehicle.thrusters.0.position_m": [0.2, -0.15, -0.05]}
    chain = Chain(changed(stock(), moved | {"vehicle.thrusters.2.direction": [-1, 0.7, 0]}))
    wrench = [20, -15, 10, 0, 0, 2]
    assert chain.give(wrench) == pytest.approx(wrench, abs=0.3)


@pytest.mark.parametrize(
    ("heavy", "dead", "lost"), [(True, 0, "sway"), (True, 5, "pitch"), (False, 5, "roll")]
)
def test_a_dead_thruster_stays_still_and_costs_one_axis(heavy, dead, lost):
    chain = Chain(stock(VEHICLES[not heavy]))
    chain.allocator.use([i != dead for i in range(8 if heavy else 6)])
    assert [AXES[row] for row in chain.rows if row not in chain.allocator.rows] == [lost]
    given = chain.give([10, 5, -15, 0, 0, 2])
    assert abs(chain.got[dead]) < 0.005
    assert given[[2, 5]] == pytest.approx([-15, 2], abs=0.5)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"channels": {"fore_port": 1, "fore_starboard": 2}}, "does not stand and point as motor"),
        ({"frame": "vectored"}, "has motors 1 to 6"),
        ({"reversed": ["fore_port"]}, "MOT_n_DIRECTION"),
        ({"measures": ["fix"]}, "no sensors.fix"),
    ],
)
def test_a_file_that_does_not_fit_the_frame_is_refused(changes, said):
    with pytest.raises(InputError, match=said):
        changed(stock(), {"devices.autopilot": changes})
