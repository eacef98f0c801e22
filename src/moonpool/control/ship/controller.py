"""The deep controller's block: from fixes to the ship's set-point and the winch's rate."""

import math
from collections import deque

from moonpool import topics
from moonpool.actuation.lease_guard import LeaseGuard
from moonpool.block import Outputs
from moonpool.control.loop import ControlLoop
from moonpool.control.ship.command import ShipCommand
from moonpool.control.ship.feedback import Feedback
from moonpool.control.ship.goal import Goal
from moonpool.control.ship.setup import ShipSetup
from moonpool.control.ship.steering import FirstFix, ShipLaw, Steering
from moonpool.control.ship.winch import Winch
from moonpool.estimation.gating import FixGate
from moonpool.frames import add, is_rotation, rotation, to_world
from moonpool.signals import (
    Fix,
    Health,
    Level,
    Mode,
    Orders,
    Pose,
    Signal,
    State,
    Values,
    Vector,
    to_ns,
    to_s,
)

NAME = "deep"
STANDING_BY, WAITING, STEERING, HOLDING = "standing by", "waiting", "steering", "holding"
_SHIP_SILENCE_S = 3.0
_PARTING_NS = to_ns(3.0)
"""Commands may be lost, so the last hold and stop are repeated for this long."""
_REPORT_NS = to_ns(1.0)


class DeepController(ControlLoop):
    """Acts only under a fresh lease, in an automatic mode. Otherwise it watches the ship and the
    fixes, so that it takes over without a bump.
    """

    def __init__(self, setup: ShipSetup) -> None:
        super().__init__(LeaseGuard(state=topics.DRIVE_READY), setup.safety.command_timeout_s)
        self._setup, self._deep, point = setup, setup.deep, setup.point
        self._way, self._way_mps = (*setup.ship.way_mps, 0.0), complex(*setup.ship.way_mps)
        self._silence_ns = to_ns(max(_SHIP_SILENCE_S, 3 / setup.ship.rate_hz))
        self._tick_ns = to_ns(1 / setup.rate_hz)
        self._goal = Goal(setup)
        self._fixes = FixGate(setup.deep, point.transponder, point.noise_m, setup.ship.way_mps)
        self._winch = Winch(setup, to_s(self._tick_ns))
        self._point = "the node" if point.transponder else "the vehicle"
        self._direct = self._deep.controller == "none"
        self._closed = not self._direct and self._fixes.transponder is not None
        self._feedback = Feedback(setup, self._closed, not self._direct)
        self._ship: State | None = None
        self._ship_mps = 0j
        self._command: ShipCommand | None = None
        self._steering: Steering | None = None
        self._new_fixes: deque[Fix] = deque(maxlen=16)
        self._goal_m: Vector | None = None
        self._state, self._given_up, self._steered = STANDING_BY, False, False
        self._start_ns = self._period_ns = self._ordered_ns = self._quiet_ns = 0
        self._health = Health(0, NAME, Level.OK, "")

    def configure(self, setup: ShipSetup) -> None:
        self.guard.timeout_ns = to_ns(setup.safety.command_timeout_s)

    def is_stale(self, signal: Signal, now_ns: int) -> bool:
        return False  # fixes and the ship's reports are slow, and each has its own time-out

    def take_orders(self, before: Orders, now_ns: int) -> None:
        self._given_up, self._ordered_ns = False, now_ns
        self._goal.follow(self.orders)

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        feedback = self._feedback
        if isinstance(signal, Fix):
            ours = signal.transponder == self._fixes.transponder
            if ours and feedback.passes(feedback.fix, signal, now_ns):
                feedback.gated(accepted := self._fixes.take(signal, now_ns), now_ns)
                self._new_fixes.extend([signal] if accepted else [])
        elif isinstance(signal, State):
            self._take_state(topic, signal, now_ns)
        elif isinstance(signal, Values) and feedback.passes(feedback.winch, signal, now_ns):
            self._winch.take(signal, now_ns)
        return []

    def tick(self, now_ns: int) -> Outputs:
        self._start_ns = self._start_ns or now_ns
        due_ns = (self.wake_ns or now_ns) + self._tick_ns
        self.wake_ns = due_ns if due_ns > now_ns else now_ns + self._tick_ns
        self._state, problem = self._assess(now_ns)
        self._goal_m = self._wanted(now_ns)
        if self._ship and not self._ship_silent(now_ns):
            self._steer(self._ship, now_ns)
        self._turn_winch(now_ns)
        self._feedback.turned(self._winch.rate_mps * to_s(self._tick_ns), now_ns)
        if self._state != STANDING_BY or self._winch.rate_mps:
            self._quiet_ns = now_ns + _PARTING_NS
        return self._commands(now_ns) + self._reports(problem, now_ns)

    def stop(self, now_ns: int) -> Outputs:
        self._goal_m, self._winch.rate_mps = None, 0.0
        return self._commands(now_ns)

    def _take_state(self, topic: str, state: State, now_ns: int) -> None:
        values = (*state.position_m, *state.velocity_mps)
        if not (all(abs(x) < 1e7 for x in values) and is_rotation(state.orientation)):
            return
        if topic == topics.REFERENCE:
            self._goal.reference = state
        elif self._feedback.passes(self._feedback.ship, state, now_ns):
            east, north, up = to_world(rotation(state.orientation), state.velocity_mps)
            self._ship, self._ship_mps = state, complex(east, north) - self._way_mps
            self._winch.heave.take(min(state.stamp_ns, now_ns), up)

    def _ship_silent(self, now_ns: int) -> bool:
        return self._ship is None or now_ns - self._ship.stamp_ns > self._silence_ns

    def _assess(self, now_ns: int) -> tuple[str, str]:
        """The controller's state, and what is wrong if anything."""
        self.expire(now_ns)
        if not self.automatic:
            self._goal.release()
            self._feedback.forgive()
        if not (self.guard.armed and self.automatic):
            tripped = self.automatic and self.guard.state not in (
                topics.DRIVE_READY,
                topics.DRIVE_ARMED,
            )
            return STANDING_BY, f"{self.guard.state}: disarm, and arm again" if tripped else ""
        if self._direct and not self._goal.ordered:
            return STANDING_BY, ""
        if lie := self._feedback.lie(now_ns):
            return HOLDING, lie
        if self._ship_silent(now_ns):
            return HOLDING, "no word from the ship"
        if not self._closed:
            return STEERING, ""
        fix, deep = self._fixes.latest, self._deep
        age_s = to_s(now_ns - (fix.stamp_ns if fix else self._ordered_ns))
        waited_s = min(age_s, to_s(now_ns - self._ordered_ns))
        self._given_up |= waited_s > max(deep.give_up_s, deep.fix_timeout_s)
        if self._given_up:
            return HOLDING, f"the fix of {self._point} was lost: arm, or give a set-point, to go on"
        if age_s > deep.fix_timeout_s:
            return HOLDING, f"no fix of {self._point}"
        return STEERING if fix else WAITING, ""

    def _wanted(self, now_ns: int) -> Vector | None:
        """The goal of the controlled point; without feedback, that of the ship itself."""
        point = self._fixes.latest if self._closed else self._ship
        if self._state != STEERING or point is None:
            return None
        is_node = self._closed and bool(self._fixes.transponder)
        point_m = add(point.position_m, self._way, to_s(now_ns - point.stamp_ns))
        return self._goal.place(point_m, is_node, self._lead_s, now_ns)

    @property
    def _lead_s(self) -> float:
        return self._steering.lead_s if self._steering else self._deep.period_s

    def _carried(self, time_ns: int) -> complex:
        """How far the ship's way has carried the frame in which the laws work."""
        return self._way_mps * to_s(time_ns - self._start_ns)

    def _steer(self, ship: State, now_ns: int) -> None:
        """At the end of each period: account for it, take its fixes, and start the next."""
        period_ns = to_ns(self._deep.period_s)
        ship_m = _flat(ship.position_m) - self._carried(ship.stamp_ns)
        if self._command is None:
            self._command, self._period_ns = (
                ShipCommand(self._setup.ship, self._deep, ship_m),
                now_ns,
            )
        elif (late_ns := now_ns - self._period_ns - period_ns) >= 0:
            prompt = late_ns < period_ns / 2
            self._period_ns = now_ns - late_ns if prompt else now_ns
            from_m = self._command.position_m
            command_m = self._command.finish(ship_m, self._steered and prompt)
            if self._steering:
                self._steering.passed(from_m, command_m)
        else:
            return
        self._steered = self._state not in (STANDING_BY, WAITING)
        if steering := self._corrected(self._command):
            goal_m, speed_mps = None, self._setup.ship.speed_mps
            if self._goal_m and self.orders.mode is not Mode.DEPTH_HEADING:
                goal_m = _flat(self._goal_m) - self._carried(now_ns + to_ns(self._lead_s))
                speed_mps = min(self._goal.speed_mps, speed_mps)
            velocity = steering.velocity(goal_m, speed_mps)
            self._command.steer(velocity, speed_mps, ship_m if goal_m is None else goal_m)

    def _corrected(self, command: ShipCommand) -> Steering | None:
        if not self._closed:
            return Steering(command, self._lead_s)
        while self._new_fixes:
            fix = self._new_fixes.popleft()
            fix_m = _flat(fix.position_m) - self._carried(fix.stamp_ns)
            noise_m = self._fixes.noise_m(fix)
            if self._steering is None:
                first = FirstFix(fix_m, noise_m, self._ship_mps)
                self._steering = ShipLaw.named(self._deep.controller).build(
                    self._setup, command, first
                )
            age_periods = to_s(self._period_ns - fix.stamp_ns) / self._deep.period_s
            self._steering.correct(fix_m, age_periods, noise_m)
        return self._steering

    def _turn_winch(self, now_ns: int) -> None:
        fix = self._fixes.latest
        if self._goal_m is None or self._direct:
            self._winch.stop()
        elif self._closed and fix:
            self._winch.drive(fix.position_m[2] - self._goal_m[2], self._fixes.rise_mps, now_ns)
        else:
            self._winch.drive(0.0, 0.0, now_ns)

    def _set_point(self, now_ns: int) -> complex | None:
        """None while the ship is left to itself."""
        if self._command is None or not self._steered:
            return None
        elapsed_s = to_s(now_ns - self._period_ns)
        if self._goal_m is None or self.orders.mode is Mode.DEPTH_HEADING:
            self._command.halt(elapsed_s)
        return self._command.set_point(elapsed_s) + self._carried(now_ns)

    def _commands(self, now_ns: int) -> Outputs:
        if now_ns >= self._quiet_ns:
            return []
        rate = Values.of(now_ns, {"rate_mps": self._winch.rate_mps})
        outputs: Outputs = [] if self._direct else [(topics.WINCH_COMMAND, rate)]
        if (place := self._set_point(now_ns)) is not None and self._ship:
            pose = Pose(now_ns, (place.real, place.imag, 0.0), self._ship.orientation)
            outputs.append((topics.SHIP_COMMAND, pose))
        return outputs

    def _reports(self, problem: str, now_ns: int) -> Outputs:
        level, message, lack = Level.OK, self._state, self._lack(now_ns)
        if problem:
            level, message = Level.ERROR, f"{problem}. The winch is stopped and the ship holds"
        elif self._winch.trouble or lack:
            level, message = Level.WARN, self._winch.trouble or lack
        stopped = problem or (self._state == STEERING and lack)
        effects = (*[topics.HAS_STOPPED] * bool(stopped), *[topics.BLOCKS_ARMING] * bool(lack))
        last = self._health
        changed = (message != last.message and level >= last.level) or effects != last.details[1:]
        if not changed and now_ns - last.stamp_ns < _REPORT_NS:
            return []
        details = (("rejected_fixes", str(self._fixes.rejected)), *effects)
        self._health = Health(now_ns, NAME, level, message, details)
        reports = (*self._feedback.reports(now_ns), self._health)
        return [*((topics.HEALTH, x) for x in reports), (topics.ADVICE, self._advice(now_ns))]

    def _lack(self, now_ns: int) -> str:
        """What the ship and the winch would have to move without, or nothing."""
        fix = self._fixes.latest
        if lie := self._feedback.lie(now_ns):
            return lie
        if self._ship_silent(now_ns):
            return "no word from the ship"
        if not self._direct and self._winch.silent(now_ns):
            return "no word from the winch"
        if self._closed and (not fix or to_s(now_ns - fix.stamp_ns) > self._deep.fix_timeout_s):
            return f"no fix of {self._point}"
        return ""

    def _advice(self, now_ns: int) -> Values:
        way, speed_mps = 0j, 0.0
        place = self._set_point(now_ns) if self._state != STANDING_BY else None
        if place is not None and self._ship and self._command:
            way, speed_mps = place - _flat(self._ship.position_m), self._command.speed_mps
        advice = {
            "range_m": abs(way),
            "bearing_deg": math.degrees(math.atan2(way.real, way.imag)) % 360,
            "speed_mps": speed_mps,
            "winch_mps": self._winch.rate_mps,
        }
        return Values.of(now_ns, advice, self._state)


def _flat(position_m: Vector) -> complex:
    return complex(*position_m[:2])
