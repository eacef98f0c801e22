"""Arming, flying and giving the vehicle up, judged at the emulated motors."""

import math

import pytest

from autopilot_link import AHEAD, NAME, RX, Link, stock
from moonpool import topics
from moonpool.devices.ardusub import codec
from moonpool.devices.ardusub.mixer import NEUTRAL
from moonpool.signals import Health, Level


def other(system=255):
    return codec.Writer(system, 190)


def set_parameter(link, name, value):
    link.inject(other()("PARAM_SET", target_system=1, param_id=name.encode(), param_value=value))


@pytest.mark.parametrize("vehicle", ["bluerov2-heavy-ardusub", "bluerov2-ardusub"])
@pytest.mark.parametrize("version", ["4.5.3", "4.7.0"])
def test_the_motors_get_the_command_and_the_observer_is_told(vehicle, version):
    link = Link(stock(vehicle), emulated__version=version).fly()
    wanted = AHEAD[: len(link.scenario.vehicle.thrusters)]
    assert link.last(topics.sea(topics.THRUST)).throttle == pytest.approx(wanted)
    assert link.last(topics.MOTORS).throttle == pytest.approx(wanted)
    assert link.last(topics.MOTORS).force_n[0] == pytest.approx(8.3, abs=0.1)
    assert not link.messages("PARAM_SET") and not link.advice
    assert {fields.chan8_raw for _, fields in link.messages("RC_CHANNELS_OVERRIDE")} == {65535}


def test_while_disarmed_it_leaves_the_channels_to_the_pilot():
    link = Link(emulated__station={"stick_at_s": 3}).ready()
    link.inject(codec.command(other(), 1, codec.ARM, 1))
    assert link.run(3, lambda: link.thrusting) < 3
    link.run(0.1)
    assert any(link.last(topics.MOTORS).throttle) and "sticks" in link.health.message
    link.armed = True
    link.run(0.5)
    link.stop()
    assert not link.overrides() and link.firmware.armed_ns


def test_trap_3_neutral_is_streamed_before_arming_so_that_the_failsafe_can_trip_again():
    link = Link().ready()
    link.inject(codec.command(other(), 1, codec.ARM, 1))
    link.run(1)
    assert link.firmware.armed_ns and link.firmware.status == codec.CRITICAL  # the trap
    link.inject(codec.command(other(), 1, codec.ARM, 0) + codec.command(other(), 1, 176, 1, 2))
    link.fly()
    (armed_s,) = (t for t, f in link.messages("COMMAND_LONG") if f.command == codec.ARM)
    before = [(t, channels) for t, channels in link.overrides() if t <= armed_s]
    assert {channels for _, channels in before} == {NEUTRAL} and armed_s - before[0][0] >= 0.3
    assert link.firmware.mode == codec.MANUAL and link.firmware.status == codec.ACTIVE


def test_trap_1_a_released_channel_holds_its_thrust_so_every_exit_sends_1500():
    link = Link().fly()
    link.up = False
    for released in (0, 65535) * 5:
        link.inject(codec.override(other(), 1, [released] * 6))
        link.run(0.1)
    assert link.thrusting  # the trap
    link = Link(emulated__pilot_failsafe=False).fly()
    link.stop()
    assert link.overrides()[-1][1] == NEUTRAL and link.firmware.armed_ns is None
    assert link.run(1, lambda: not link.thrusting) <= 0.04


@pytest.mark.parametrize(
    ("loss", "said"),
    [
        ({"up": False, "down": False}, "stopped answering"),
        ({"up": False}, "disarmed from elsewhere (Lost manual control)"),
        ({"down": False}, "stopped answering"),
        ({"commanding": False}, "commands stopped coming"),
        ({"throttles": (math.nan,) * 8}, "not finite"),
    ],
)
def test_any_loss_gives_neutral_in_half_a_second_until_armed_again(loss, said):
    link = Link().fly()
    kept = {key: getattr(link, key) for key in loss}
    vars(link).update(loss)
    assert link.run(1, lambda: not link.thrusting) <= 0.5
    link.run(0.3)
    assert link.health.level is Level.ERROR and said in link.health.message
    vars(link).update(kept)
    assert link.run(3, lambda: link.thrusting) == math.inf and link.firmware.armed_ns is None
    link.armed = False
    link.fly()


def test_a_port_that_is_lost_and_opens_again_moves_nothing():
    link = Link().fly()
    for level in (Level.ERROR, Level.OK):
        link.give(topics.link(NAME), Health(0, NAME, level, ""))
    assert link.run(1, lambda: not link.thrusting) < 0.1
    assert (
        link.run(3, lambda: link.thrusting) == math.inf and "link was lost" in link.health.message
    )


def test_disarming_the_stack_disarms_ardusub():
    link = Link(emulated__pilot_failsafe=False).fly()
    link.armed = False
    link.run(0.2)
    assert link.firmware.armed_ns is None and link.health.level is Level.OK
    link.run(1)
    assert not link.overrides(link.time_s - 1)


@pytest.mark.parametrize("overheard", [True, False])
@pytest.mark.parametrize("phase_s", [0.0, 0.013, 0.028, 0.09])
def test_trap_2_a_moved_stick_takes_the_vehicle_within_a_fifth_of_a_second(overheard, phase_s):
    moved_s = 4.5 + phase_s
    station = {"connect_at_s": moved_s - 0.48, "stick_at_s": moved_s, "joystick": phase_s > 0.02}
    sticks = {"sticks": [0, 0, 0, 0.2], "overheard": overheard}
    link = Link(emulated__station=station | sticks).fly()
    link.run(moved_s + 0.5 - link.time_s)
    assert link.overrides()[-1][0] - moved_s < 0.2 and link.overrides()[-1][1] == NEUTRAL
    assert "the pilot moved a stick" in link.health.message and link.health.level is Level.ERROR
    link.armed = False
    link.run(0.1)
    assert link.thrusting and link.firmware.armed_ns  # the pilot flies on
    assert not link.overrides(moved_s + 0.2)


@pytest.mark.parametrize(
    ("command", "said"), [((codec.SET_MODE, 1, 2), "ALT_HOLD"), ((codec.ARM, 0), "disarmed")]
)
def test_a_mode_or_a_disarm_from_anyone_takes_the_vehicle_until_armed_again(command, said):
    link = Link(emulated__pilot_failsafe=False).fly()
    taken_s = link.time_s
    link.inject(codec.command(other(42), 1, *command))
    link.run(0.5)
    assert said in link.health.message
    link.inject(codec.command(other(), 1, 176, 1, 19) + codec.command(other(), 1, codec.ARM, 1))
    assert link.run(2, lambda: link.thrusting) == math.inf and not link.overrides(taken_s + 0.11)
    link.armed = False
    link.fly()


@pytest.mark.parametrize("overheard", [True, False])
@pytest.mark.parametrize("connect_at_s", [0, 4.5])
def test_trap_2_an_idle_joystick_is_named_and_keeps_the_failsafe_fed(overheard, connect_at_s):
    link = Link(emulated__station={"connect_at_s": connect_at_s, "overheard": overheard}).ready()
    link.run(1.1)
    assert ("joystick" in link.advice) == (connect_at_s == 0)
    link.fly().run(3)
    assert "joystick is idle" in link.advice and link.health.level is Level.OK
    told = {any(thrust.throttle) for at_s, thrust in link.log[topics.MOTORS] if at_s > 6}
    assert told == {True, False}
    link.up = False
    link.run(3)
    assert link.firmware.armed_ns and not link.thrusting


def test_trap_9_firmware_with_no_pilot_failsafe_is_named():
    link = Link(emulated__pilot_failsafe=False).ready()
    link.run(1.1)
    assert "firmware lacks it" in link.advice
    link.fly().up = False
    assert link.run(4, lambda: not link.thrusting) == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize(
    ("emulated", "said"),
    [
        ({"version": "4.1.1"}, "ArduSub 4.1.1 is too old"),
        ({"parameters": {"FS_PILOT_TIMEOUT": 3}}, "FS_PILOT_TIMEOUT to 0.3 (it is 3)"),
        ({"parameters": {"FS_PILOT_INPUT": 1}}, "FS_PILOT_INPUT to 2"),
        ({"parameters": {"FRAME_CONFIG": 1}}, "FRAME_CONFIG to 2"),
        ({"parameters": {"RC3_TRIM": 1500}}, "RC3_TRIM to 1100"),
        ({"version": "4.7.0", "parameters": {"RC3_TRIM": 1100}}, "RC3_TRIM to 1500"),
        ({"parameters": {"RC5_REVERSED": 1}}, "RC5_REVERSED to 0"),
        ({"parameters": {"SYSID_MYGCS": 254}}, "SYSID_MYGCS to 255"),
    ],
)
def test_it_refuses_to_arm_and_says_what_to_set(emulated, said):
    link = Link(emulated=emulated)
    link.run(3)
    assert link.health.level is Level.ERROR and said in link.health.message
    link.armed = True
    link.run(1)
    assert not link.overrides() and not link.messages("PARAM_SET") and said in link.health.message


def test_trap_8_passthrough_drives_a_disarmed_motor_and_is_refused():
    link = Link(emulated__parameters={"SERVO2_FUNCTION": 55})
    link.run(3)
    link.inject(codec.override(other(), 1, [1600] * 6))
    assert link.run(0.1, lambda: link.thrusting) < 0.1  # the trap
    assert "SERVO2_FUNCTION to 34" in link.health.message


def test_a_parameter_is_written_only_when_asked_and_a_typing_error_is_named():
    slow = {"emulated__parameters": {"FS_PILOT_TIMEOUT": 3}}
    link = Link(write={"FS_PILOT_TIMEOUT": 0.3}, **slow).fly()
    assert [fields.param_id for _, fields in link.messages("PARAM_SET")] == ["FS_PILOT_TIMEOUT"]
    link = Link(write={"FS_PILOT_TIMOUT": 0.3})
    link.run(4)
    assert "FS_PILOT_TIMOUT" in link.health.message and not link.messages("PARAM_SET")


def test_a_parameter_that_another_station_changes_is_followed():
    link = Link().fly()
    set_parameter(link, "FS_PILOT_INPUT", 0)
    assert link.run(1, lambda: not link.thrusting) < 0.1 and "FS_PILOT_INPUT" in link.health.message
    set_parameter(link, "FS_PILOT_INPUT", 2)
    link.armed = False
    link.fly()


def test_motors_that_do_not_follow_the_commands_are_stopped():
    link = Link().fly()
    link.firmware.parameters["RC3_TRIM"] = 1500  # unannounced: neutral is now a full dive
    assert link.run(1, lambda: not link.thrusting) < 0.5 and "do not follow" in link.health.message


@pytest.mark.parametrize(
    ("parameters", "said"),
    [({"BTN4_FUNCTION": 0}, "refused to arm (PreArm: Must"), ({"RC_OPTIONS": 2}, "RC_OPTIONS")],
)
def test_a_refusal_by_ardusub_is_passed_on(parameters, said):
    link = Link(emulated__parameters=parameters).ready()
    link.firmware._overrides_us[0] = 1501
    link.armed = True
    link.run(3.5)
    assert said in link.health.message and link.firmware.armed_ns is None


def test_trap_5_the_computers_heartbeat_is_not_the_autopilots():
    link = Link().ready()
    reader = codec.Reader({"HEARTBEAT"})
    beats = [m for _, sent in link.log[topics.sea(RX)] for m in reader.feed(sent.data)]
    assert any(m.component == 194 and m.fields.base_mode & 128 for m in beats)  # the trap
    link.run(2)
    states = {dict(health.details).get("autopilot") for _, health in link.log[topics.HEALTH]}
    assert states == {None, "disarmed in MANUAL"}
    link.fly()
    assert link.run(2, lambda: not link.thrusting) == math.inf
