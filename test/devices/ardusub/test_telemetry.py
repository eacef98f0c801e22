"""What the driver reads: from the emulator, and from the captures of ArduSub itself."""

import math
import random

import pytest

from autopilot_link import NAME, RX, START_NS, Link, stock
from moonpool import topics
from moonpool.bags.autopilot.tally import Tally
from moonpool.bags.autopilot.tlog import read_tlog
from moonpool.config.loading import changed
from moonpool.devices import component
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.parameters import rules
from moonpool.devices.ardusub.pilot import PilotWatch
from moonpool.frames import angles, compass_from_yaw
from moonpool.signals import Altitude, Battery, Bytes, Fix, Flag, Health, Level, Velocity, to_s

EVERYTHING = {
    "vehicle.sensors.fix": {"rate_hz": 4, "noise_m": 0.5},
    "site.origin": {"latitude_deg": 48.386, "longitude_deg": -124.63},
    "devices.autopilot.measures": ["attitude", "depth", "velocity", "altitude", "fix", "battery"],
}


def ages_s(link, topic, since_s):
    return [t - to_s(s.stamp_ns - START_NS) for t, s in link.log[topic] if t >= since_s]


def capture(path):
    return list(read_tlog(path, {m.msgname for m in codec.dialect().mavlink_map.values()}, Tally()))


def test_every_measurement_comes_through():
    link = Link(changed(stock(), EVERYTHING)).ready()
    true_ns = link.now_ns
    link.sense(Velocity(true_ns, (0.1, 0.2, 0.3)))
    link.sense(Fix(true_ns, "", (30.0, -40.0, -3.0)))
    link.sense(Altitude(true_ns, 2.5))
    link.sense(Battery(true_ns, 14.5, 0.4))
    link.run(0.5)
    assert angles(link.last(topics.ATTITUDE).orientation) == pytest.approx((0.1, 0.2, 0.3))
    assert link.last(topics.ATTITUDE).rate_rad_s == pytest.approx((0.4, 0.5, 0.6))
    assert link.last(topics.DEPTH).z_m == pytest.approx(-3, abs=1e-4)
    assert link.last(topics.VELOCITY).velocity_mps == pytest.approx((0.1, 0.2, 0.3))
    assert link.last(topics.VELOCITY).stamp_ns == pytest.approx(true_ns, abs=2e6, rel=0)
    assert link.last(topics.FIX).position_m[:2] == pytest.approx((30, -40), abs=0.02)
    assert link.last(topics.ALTITUDE).range_m == 2.5
    assert (
        link.last(topics.BATTERY).voltage_v,
        link.last(topics.BATTERY).fraction,
    ) == pytest.approx((14.5, 0.4))


def test_axes_are_those_of_mavlink():
    link = Link().ready()
    turned = {"roll": 0.1, "pitch": 0.2, "yaw": math.radians(30), "pitchspeed": 1, "yawspeed": 2}
    moved = {"time_delta_usec": 200_000, "position_delta": [0.02, 0.04, 0.06], "confidence": 75}
    link.give(RX, Bytes(codec.Writer(1, 1)("ATTITUDE", time_boot_ms=22_000, **turned)))
    link.give(RX, Bytes(codec.Writer(255, 0)("VISION_POSITION_DELTA", **moved)))
    roll, pitch, yaw = angles(link.last(topics.ATTITUDE).orientation)
    assert (roll, pitch, compass_from_yaw(yaw)) == pytest.approx((0.1, -0.2, 30))
    assert link.last(topics.ATTITUDE).rate_rad_s == (0, -1, -2)
    assert link.last(topics.VELOCITY).velocity_mps == pytest.approx((0.1, -0.2, -0.3))
    assert link.last(topics.VELOCITY).variance[0] == pytest.approx(0.1**2)


@pytest.mark.parametrize("uptime_s", [2**32 / 1e6 - 3, 2**32 / 1e3 - 3, 2**32 / 1e3 + 5000])
def test_stamps_survive_a_wrap_and_a_link_that_falls_behind(uptime_s):
    link = Link(emulated__uptime_s=uptime_s).ready()
    link.run(2)
    link.delay_s = 0.2
    link.run(2)
    for topic in (topics.ATTITUDE, topics.MOTORS):
        assert max(ages_s(link, topic, 0)[:15]) < 0.005
        assert ages_s(link, topic, link.time_s - 1.5)[:10] == pytest.approx([0.205] * 10, abs=0.01)
    assert link.health.level is Level.OK


def test_timesync_shows_a_delay_that_was_always_there():
    link = Link()
    link.delay_s = 0.1
    link.run(3)
    assert ages_s(link, topics.ATTITUDE, 2)[-1] == pytest.approx(0.055, abs=0.01)


def test_after_a_reboot_it_asks_for_everything_again_and_moves_nothing():
    link = Link(emulated__reboot_at_s=5, emulated__uptime_s=900).fly()
    link.run(5.1 - link.time_s)
    assert link.run(6, lambda: link.thrusting) == math.inf
    ages = ages_s(link, topics.ATTITUDE, link.time_s - 1)
    assert len(ages) >= 24 and max(ages) < 0.005
    link.armed = False
    link.fly()


def test_trap_4_rates_that_another_station_resets_are_asked_for_again():
    link = Link(emulated__station={"connect_at_s": 3, "joystick": False}).ready()
    link.run(7 - link.time_s)
    times = [at_s for at_s, _ in link.log[topics.DEPTH]]
    assert sum(3.05 < t < 3.45 for t in times) <= 1  # the trap
    assert sum(t > 5.95 for t in times) >= 10 and len(ages_s(link, topics.ATTITUDE, 6)) >= 24
    assert not link.messages("COMMAND_LONG", since_s=6)


def test_trap_6_a_leak_is_only_a_text_and_stays_known_between_texts():
    link = Link().ready()
    assert not link.last(topics.LEAK).on
    link.sense(Flag(True))
    assert link.run(1, lambda: link.last(topics.LEAK).on) < 0.05
    assert link.run(21, lambda: not link.last(topics.LEAK).on) == math.inf
    silent = Link(emulated__parameters={"FS_LEAK_ENABLE": 0}).ready()
    assert silent.run(1.1, lambda: "FS_LEAK_ENABLE to 1" in silent.advice) < 2


def test_trap_7_depth_is_kept_when_ardusub_zeroes_its_own():
    link = Link(emulated__station={"joystick": False}).fly()
    link.armed = False
    link.run(0.5)
    assert link.messages("VFR_HUD", topics.sea(RX))[-1][1].alt == 0  # the trap
    assert link.last(topics.DEPTH).z_m == pytest.approx(-3, abs=1e-4)


def test_the_last_pressure_of_a_failed_sensor_is_not_passed_on():
    link = Link().ready()
    link.depth_m = None
    link.run(2.5)
    assert link.time_s - link.log[topics.DEPTH][-1][0] > 1.3 and "depth sensor" in link.advice


def test_damage_and_other_traffic_cost_only_the_frames_that_they_touch():
    write, dice = codec.Writer(1, 1), random.Random(4)
    frames = [write("ATTITUDE", time_boot_ms=n, roll=dice.random()) for n in range(300)]
    unknown = b"\xfd\x02\0\0\0\x01\x01\xff\xff\x0f\xfd\xfd\0\0"
    mixed = (dice.choice([b"", unknown, dice.randbytes(9), frame[:17]]) + frame for frame in frames)
    stream, reader, heard = b"".join(mixed) + bytes(300), codec.Reader(), []
    for at in range(0, len(stream), 50):
        heard += reader.feed(stream[at : at + 50])
    assert len(heard) >= 295 and all(m.name == "ATTITUDE" for m in heard)


def test_the_driver_reads_the_simulators_own_dive(data):
    scenario = stock()
    driver = component.driver(NAME, scenario.devices, scenario.vehicle, scenario.site)
    driver.handle(topics.link(NAME), Health(0, NAME, Level.OK, ""), START_NS)
    given = []
    for time_ns, message in capture(data / "ardusub" / "sitl.tlog"):
        if message.system == 1:
            outputs = driver.handle(RX, Bytes(bytes(message.fields.get_msgbuf())), time_ns)
            given += [(time_ns, *output) for output in outputs]
    depths = [-signal.z_m for _, topic, signal in given if topic == topics.DEPTH]
    assert (len(depths), max(depths)) == (347, pytest.approx(3.79, abs=0.02))
    ages = [to_s(t - signal.stamp_ns) for t, topic, signal in given if topic == topics.ATTITUDE]
    assert len(ages) == 867 and 0 <= min(ages) <= max(ages) < 0.05
    assert driver.details()["firmware"] == "ArduSub 4.5.0"
    # The dive is a heave channel under 1500, and our lift thrusters push up.
    dive = next(s for _, topic, s in given if topic == topics.MOTORS and any(s.throttle))
    assert max(dive.throttle[4:]) < 0 and not any(dive.throttle[:4])


def test_the_parameters_of_real_vehicles_pass_but_for_the_time_out(data):
    log = capture(data / "ardusub" / "real.tlog")
    values = {m.fields.param_id: m.fields.param_value for _, m in log if m.name == "PARAM_VALUE"}
    needed = rules(stock().devices[NAME], (4, 5, 0))
    assert [n for n, rule in needed.items() if not rule.low <= values[n] <= rule.high] == [
        "FS_PILOT_TIMEOUT"
    ]


def test_the_simulators_channels_echo_only_what_was_sent_and_a_real_pilot_shows(data):
    watch, echoes = PilotWatch(stock().devices[NAME]), 0
    for time_ns, message in capture(data / "ardusub" / "sitl.tlog"):
        if message.name == "RC_CHANNELS_OVERRIDE":
            watch.sent(codec.numbered(message.fields, "chan", 6), time_ns)
        elif message.name == "RC_CHANNELS":
            watch.echo(message.fields, time_ns)
            echoes += watch.is_obeyed
            assert not watch.has_moved(time_ns)
    assert echoes > 150
    moved = []
    for time_ns, message in capture(data / "ardusub" / "real.tlog"):
        watch.overhear(message, time_ns)
        moved += [watch.has_moved(time_ns)] * (message.name == "MANUAL_CONTROL")
    assert not moved[0] and any(moved)
