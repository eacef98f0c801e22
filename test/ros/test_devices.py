"""Network devices in `launch hil`, and other drivers' topics in `launch vehicle` and `check`."""

import json
import math
import time

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from sensor_msgs.msg import FluidPressure, Imu

from devices.test_loops import BARE, DVL, FIX, fitted
from moonpool import topics
from moonpool.config.loading import from_text
from ros_run import RosRun, alarm, unhurried


def test_a_small_rovs_devices_fly_it_and_the_dive_replays_exactly(tmp_path):
    devices = fitted(
        dvl={"kind": "dvl-a50", "port": "tcp://127.0.0.1:1"},
        usbl={"kind": "ugps", "port": "http://127.0.0.1:2"},
        ping={"kind": "ping1d", "port": "udpout://127.0.0.1:3"},
        imu={"kind": "vectornav"},
    )
    settings = BARE | DVL | FIX | devices | unhurried() | {"scenario": "bluerov2-hold"}
    settings |= {"devices.thrusters.timeout_s": 2, "devices.thrusters.silence_s": 3}
    options = {key: "null" if value is None else value for key, value in settings.items()}
    with RosRun(tmp_path, "hil", one_process=True, **options) as run:
        probe = run.probe()
        true, status = probe.heard(topics.TRUTH), probe.heard(topics.STATUS)

        def has_arrived():
            if not status or status[-1].mode != "position":  # A busy host may pause and disarm it.
                probe.arm("position")
                probe.ask("goto east_m=0.7 north_m=0 altitude_m=2.5")
            return true and math.dist(true[-1].position_m, (0.7, 0, -10.5)) < 0.15

        run.until(has_arrived)
        run.interrupt()
        verified = run.moonpool("replay", run.folder, "--verify")
    assert "reproduced exactly" in verified.stdout, verified.stderr
    ran = from_text((run.folder / "config.yaml").read_text(), "config.yaml")
    assert all(device.port.startswith(str(run.folder)) for device in ran.devices.values())
    for topic in (topics.VELOCITY, topics.FIX, topics.ALTITUDE, topics.ATTITUDE):
        assert len(run.recorded(topic)) > 3


def test_what_is_wrong_with_other_drivers_topics_is_named(tmp_path):
    settings = DVL | {f"devices.{name}": None for name in ("modem", "depth", "thrusters")}
    settings |= {
        "site.net": None,
        "topics.velocity": {"name": "/dvl/twist", "axes": "flu"},
        "topics.depth": {"name": "/bar30", "type": "sensor_msgs/msg/FluidPressure"},
        "topics.attitude": {"name": "/imu"},
        "topics.altitude": {"name": "/sonar"},
    }
    texts = {key: json.dumps(value) for key, value in settings.items()}
    with RosRun(tmp_path, "vehicle", vehicle="bluerov2-heavy", one_process=True, **texts) as run:
        probe, start_s = run.probe(), time.monotonic()
        kinds = TwistWithCovarianceStamped, FluidPressure, Imu, TwistStamped
        names = "/dvl/twist", "/bar30", "/imu", "/sonar"
        dvl, gauge, imu, _ = map(probe.node.create_publisher, kinds, names, [10] * 4)

        def sink():
            """At 0.3 m/s, which a DVL gives as a positive z. The Imu's clock runs ahead."""
            depth_m, twist, turn = 0.3 * (time.monotonic() - start_s), kinds[0](), Imu()
            twist.twist.twist.linear.z, turn.header.stamp.sec = 0.3, int(time.time()) + 100
            gauge.publish(FluidPressure(fluid_pressure=101_325 + 10_052 * depth_m))
            dvl.publish(twist)
            imu.publish(turn)

        probe.node.create_timer(0.1, sink)
        wanted = {
            "velocity axes": "its axes are wrong",
            "topic attitude": "ahead of this clock",
            "topic altitude": "it carries geometry_msgs/msg/TwistStamped",
        }
        probe.next(topics.STATUS, lambda s: all(wanted[name] in alarm(s, name) for name in wanted))
        assignments = (f"--set={key}={text}" for key, text in texts.items())
        result = run.moonpool("check", "bluerov2-heavy", "--listen", 1, *assignments)
    assert result.returncode == 1 and all(words in result.stdout for words in wanted.values())
    assert "ok     depth: /bar30" in result.stdout
