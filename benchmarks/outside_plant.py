"""The vehicle's nodes against a BlueROV2 Heavy that shares no code with the stack.

python benchmarks/outside_plant.py [SEEDS [LAUNCHES]]

They run in simulated time, and then in real time through `launch vehicle`.
The plant gives a USBL fix, a DVL, a gauge and an IMU on topics, and takes the throttles of
`thrust`. The job is a hold and a leg of 2 m. The baseline is a plain PID on the raw readings, in
simulated time: position loops at 0.9 rad/s, attitude loops at 2 rad/s, and a damping of 0.9.
Errors are horizontal, from the waypoint, over the last 15 s before and after the leg.
"""

import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from moonpool import topics
from moonpool.config.loading import read_scenario
from moonpool.runtime.dispatcher import Dispatcher
from moonpool.runtime.run_loop import START_NS
from moonpool.runtime.wiring import wiring
from moonpool.scenarios import load_scenario
from moonpool.signals import Attitude, Depth, Fix, Request, Velocity, to_ns
from ros_run import RosRun

STEP_S, ARM_AT_S, LEG_AT_S, END_S, JUDGED_S = 0.02, 4, 40, 70, 15
VEHICLE = read_scenario("bluerov2-hold", {}).vehicle
PLACES = np.array([thruster.position_m for thruster in VEHICLE.thrusters])
WAYS = np.array([t.direction / np.linalg.norm(t.direction) for t in VEHICLE.thrusters])
MASS = np.array([19.86, 20.62, 32.18, 0.449, 0.365, 0.592])
DRAG = np.array([(13.7, 0, 33, 0, 0.8, 0), (141, 217, 190, 1.19, 0.47, 1.5)])
"""Linear and quadratic. This and the mass are those of von Benzon et al. (2022)."""
WU_DRAG = np.array([(4.03, 6.22, 5.18, 0.07, 0.07, 0.07), (18.2, 21.7, 37, 1.55, 1.55, 1.55)])
# All assumed, but for the drag of Wu (2018).
CLEAN = {
    **{"late_s": 0, "start_s": 0, "thrust": 1, "drag": DRAG, "yaw_inertia": 1, "height": 1},
    **{"imu_late_s": 0, "compass_deg": 0, "memory_s": 1e-3, "current": 0, "pull": 0},
}
WATERS = {
    "typical": CLEAN
    | {"late_s": 0.1, "start_s": 0.2, "thrust": 0.85, "drag": DRAG / 2, "imu_late_s": 0.05}
    | {"compass_deg": 4, "memory_s": 10, "current": 0.2, "pull": 5},
    "light": CLEAN
    | {"late_s": 0.2, "start_s": 0.3, "drag": WU_DRAG, "yaw_inertia": 3, "height": 0.235},
}
SETTINGS = {
    "vehicle": "bluerov2-heavy",
    "site": "harbour",
    **dict.fromkeys(("site.net", "devices.modem", "devices.depth", "devices.thrusters")),
    "vehicle.sensors.transponders": [],
    "vehicle.sensors.fix": {"rate_hz": 1, "noise_m": 0.1},
    "vehicle.sensors.velocity": {"rate_hz": 5, "noise_mps": 0.01},
    "safety.require_operator": False,
}


def wrench_matrix(height):
    return np.vstack([WAYS.T, np.cross(PLACES * (1, 1, height), WAYS).T])


class Rov:
    """Kirchhoff's equations with a coupled mass, and thrusters with a power law and a plain lag."""

    def __init__(self, water, seed):
        self.water, self._random = water, np.random.default_rng(seed)
        self._mass = np.diag(MASS * (1, 1, 1, 1, 1, water["yaw_inertia"]))
        self._mass[[0, 4, 1, 3], [4, 0, 3, 1]] = 0.1, 0.1, -0.1, -0.1
        self._matrix, self._flow = wrench_matrix(water["height"]), np.array([-0.8, 0.6, 0])
        self.place, self.turn = np.array([0, 0, -10.0]), Rotation.from_euler("z", np.pi / 2)
        self._speed, self._fix_error = np.zeros(6), self._random.normal(0, 0.1, 3)
        self.throttle, self._force, self._held_s, self._sense = np.zeros((4, 8))
        self._sent = deque([self.throttle] * round(water["late_s"] / STEP_S))
        self._past = deque(maxlen=1 + round(water["imu_late_s"] / STEP_S))
        self.steps, self.track = 0, []

    def step(self):
        """Advance, and give the readings that are due."""
        water, turn = self.water, self.turn.as_matrix()
        self._sent.append(self.throttle)
        throttle = self._sent.popleft()
        size = (np.maximum(abs(throttle) - 0.07, 0) / 0.93) ** 1.33
        wanted = water["thrust"] * size * np.where(throttle > 0, 52, -41)
        self._held_s = np.where(np.sign(wanted) == self._sense, self._held_s + STEP_S, 0)
        self._sense = np.sign(wanted)
        self._force += (wanted * (self._held_s >= water["start_s"]) - self._force) * STEP_S / 0.1
        (v, w), (p, h) = self._speed.reshape(2, 3), (self._mass @ self._speed).reshape(2, 3)
        pull, up = turn.T @ self._flow * water["pull"], turn[2]
        force = 2.3 * up + pull - np.cross(w, p)
        moment = np.cross((0, 0, 1.35), up) + np.cross((-0.22, 0, 0), pull)
        moment -= np.cross(w, h) + np.cross(v, p)
        drag = (water["drag"][0] + water["drag"][1] * abs(self._speed)) * self._speed
        total = np.r_[force, moment] + self._matrix @ self._force - drag
        self._speed = self._speed + STEP_S * np.linalg.solve(self._mass, total)
        ground = turn @ self._speed[:3] + water["current"] * self._flow
        self.place = self.place + STEP_S * ground
        self.turn = self.turn * Rotation.from_rotvec(STEP_S * self._speed[3:])
        self._past.append((self.turn, self._speed[3:]))
        self.steps += 1
        self.track.append((*self.place[:2], np.degrees(np.arccos(min(up[2], 1)))))
        return self._readings(turn.T @ ground)

    @property
    def time_ns(self):
        return to_ns(self.steps * STEP_S)

    def _readings(self, velocity):
        normal, due = self._random.normal, {}
        if self.steps % 5 == 0:
            turn, rates = self._past[0]
            error = np.radians(normal((0, 0, -self.water["compass_deg"]), 0.5))
            due["attitude"] = Rotation.from_rotvec(error) * turn, normal(rates, 0.01)
            due["depth"] = normal(self.place[2], 0.01)
        if self.steps % 10 == 0:
            due["velocity"] = normal(velocity, 0.01)
        if self.steps % 50 == 0:
            kept = np.exp(-1 / self.water["memory_s"])
            self._fix_error = kept * self._fix_error + np.sqrt(1 - kept**2) * normal(0, 0.1, 3)
            due["fix"] = self.place + self._fix_error
        return due

    def figures(self, start):
        """RMS error, and the most tilt from 5 s after the step `start`, at which it was armed."""
        track = np.array(self.track[start:])
        time_s = STEP_S * np.arange(len(track))
        judged = (abs(time_s - LEG_AT_S + JUDGED_S / 2) < JUDGED_S / 2) | (
            time_s > END_S - JUDGED_S
        )
        off = np.hypot(track[:, 0] - 2 * (time_s >= LEG_AT_S), track[:, 1])
        return np.sqrt(np.mean(off[judged] ** 2)), track[time_s > 5, 2].max()


def plain_pid(water, seed):
    """Between fixes it reckons by the DVL, and each fix draws it a third of the way."""
    rov, heard, place, integral = Rov(water, seed), {}, np.zeros(3), np.zeros(6)
    rad_s, goal = np.repeat((0.9, 2.0), 3), np.array([0, 0, -10.0])
    north, inverse = Rotation.from_euler("z", np.pi / 2), np.linalg.pinv(wrench_matrix(1))
    while rov.steps * STEP_S < END_S:
        heard |= (due := rov.step())
        if "attitude" in due and "velocity" in heard:
            turn, rates = heard["attitude"]
            place += 0.1 * turn.apply(heard["velocity"])
            place += (due.get("fix", place) - place) / 3
            place[2], goal[0] = (
                heard["depth"],
                np.clip(0.25 * (rov.steps * STEP_S - LEG_AT_S), 0, 2),
            )
            error = np.r_[turn.inv().apply(goal - place), (turn.inv() * north).as_rotvec()]
            integral += 0.1 * rad_s**3 / 5 * error
            feedback = rad_s**2 * error - 1.8 * rad_s * np.r_[heard["velocity"], rates] + integral
            force = inverse @ (MASS * feedback)
            size = np.minimum(abs(force) / np.where(force > 0, 52, 41), 1) ** (1 / 1.33)
            rov.throttle = np.sign(force) * (0.07 + 0.93 * size)
    return rov.figures(0)


def as_signal(topic, reading, stamp_ns):
    if topic == "attitude":
        return Attitude(stamp_ns, tuple(reading[0].as_quat()), rate_rad_s=tuple(reading[1]))
    if topic == "fix":
        return Fix(stamp_ns, "", tuple(reading))
    return Depth(stamp_ns, reading) if topic == "depth" else Velocity(stamp_ns, tuple(reading))


def goto(east_m):
    return f"goto east_m={east_m} north_m=0 depth_m=10 heading_deg=0"


def check(status):
    assert status.mode.value == "position" and not status.alarms, status


def in_simulated_time(water, seed):
    rov, last = Rov(water, seed), {}
    parts = wiring(load_scenario(None, SETTINGS), "vehicle")
    stack = Dispatcher(parts, lambda topic, signal, _: last.update({topic: signal}))
    stack.start(START_NS)
    start, leg = round(ARM_AT_S / STEP_S), round(LEG_AT_S / STEP_S)
    requests = {start: "arm position", start + 1: goto(0), start + leg: goto(2)}
    while (rov.steps - start) * STEP_S < END_S:
        rov.throttle, readings = np.array(last[topics.THRUST].throttle), rov.step()
        now_ns = START_NS + rov.time_ns
        while stack.wake_ns < now_ns:
            stack.tick(stack.wake_ns)
        for topic, reading in readings.items():
            stack.deliver(topic, as_signal(topic, reading, now_ns), now_ns)
        if words := requests.get(rov.steps):
            stack.deliver(topics.REQUEST, Request(now_ns, words, words), now_ns)
        stack.take_steps()
    check(last[topics.STATUS])
    return rov.figures(start)


def launched(water, seed):
    words = {key: "null" if value is None else value for key, value in SETTINGS.items()}
    with tempfile.TemporaryDirectory() as folder, RosRun(folder, "vehicle", **words) as run:
        rov, probe = Rov(water, seed), run.probe()
        thrusts = probe.heard(topics.THRUST)
        probe.next(topics.THRUST)
        start_s, start_ns = time.monotonic(), time.time_ns()

        def advance():
            while rov.steps * STEP_S < time.monotonic() - start_s:
                rov.throttle = np.array(thrusts[-1].throttle)
                for topic, reading in rov.step().items():
                    probe.publish(topic, as_signal(topic, reading, start_ns + rov.time_ns))

        timer = probe.node.create_timer(STEP_S, advance)
        probe.arm("position")
        start = rov.steps
        for east_m, until_s in ((0, LEG_AT_S), (2, END_S)):
            reply = probe.ask(goto(east_m))
            assert reply.accepted, reply.message
            run.until(lambda until_s=until_s: (rov.steps - start) * STEP_S > until_s)
        check(probe.next(topics.STATUS))
        timer.cancel()
        return rov.figures(start)


if __name__ == "__main__":
    seeds, launches = map(int, [*sys.argv[1:], *("5", "2")[len(sys.argv) - 1 :]])
    for name, water in WATERS.items():
        for fly, count in ((plain_pid, seeds), (in_simulated_time, seeds), (launched, launches)):
            rms_m, tilt_deg = np.max([fly(water, seed) for seed in range(count)], axis=0)
            print(f"{name}, {fly.__name__}: {rms_m:.3f} m RMS, tilt {tilt_deg:.0f}°", flush=True)
