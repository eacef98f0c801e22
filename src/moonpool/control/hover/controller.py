"""The controller block: orders, the pilot and the estimate to a reference and a wrench."""

import math
from dataclasses import dataclass, replace

from moonpool import topics
from moonpool.actuation.lease_guard import LeaseGuard
from moonpool.block import Outputs
from moonpool.config.safety import Safety
from moonpool.control.hover.law import Law, LawSetup, Situation
from moonpool.control.hover.transfer import JumpAbsorber, Transfer
from moonpool.control.loop import ControlLoop
from moonpool.estimation.bottom import BottomFilter
from moonpool.frames import add, angles, quaternion, rotation, subtract, to_body, to_world
from moonpool.guidance.flying import Flying
from moonpool.guidance.route import Reference
from moonpool.guidance.terrain import Terrain
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import (
    AXES,
    NO_WRENCH,
    ZERO,
    Altitude,
    Drive,
    Health,
    Level,
    Mode,
    Numbers,
    Orders,
    Signal,
    State,
    Values,
    Wrench,
    to_ns,
    to_s,
)

BRAKING_SHARE = 0.3
"""Of full thrust, for stopping a vehicle that is taken over at speed. Assumed."""
HELD_BACK_S = 5.0
"""Thrust that is limited for this long, to keep the vehicle upright, raises an alarm. Assumed."""
HELD_BACK_M = 0.2
"""Meanwhile the law sees no more error than this, or a tilted vehicle would dive on it. Assumed."""
_REPORT_NS = to_ns(1.0)
_BOTTOM = ("altitude_m", "depth_m", "slope_east", "slope_north")


@dataclass(frozen=True)
class HoverSetup:
    """What the controller is given."""

    component: Law
    law: LawSetup
    safety: Safety


class Controller(ControlLoop):
    """Acts on each estimate; in manual mode, on each demand of the pilot instead."""

    def __init__(self, setup: HoverSetup) -> None:
        super().__init__(LeaseGuard(), setup.safety.command_timeout_s)
        self._law, self._vehicle = setup.component.build(setup.law), setup.law.vehicle
        self._flying: Flying | None = None
        self.configure(setup)
        self._full = authority(self._vehicle)
        mass = Hydrodynamics(self._vehicle.body).hover[0]
        braking = [BRAKING_SHARE * f / m for f, m in zip(self._full, mass, strict=True)]
        self._braking = min((a for a in braking[:3] if a), default=0.0), braking[5]
        self._jumps = JumpAbsorber(setup.law, braking) if setup.component.absorbs_jumps else None
        sounder = self._vehicle.sensors.altitude
        self._bottom = BottomFilter(sounder) if sounder else None
        self._terrain = Terrain(self._bottom) if self._bottom else None
        self._transfer, self._from_rest = Transfer(), True
        self._pilot = Values(0, (), NO_WRENCH)
        self._observed: dict[str, float] = {}
        self._shares: Numbers = (1.0,) * 6
        self._upright_share, self._held_back_s = 1.0, 0.0
        self._was_adrift, self._origin = False, (0.0, 0.0)
        self._time_ns = self._reported_ns = 0
        self._told: tuple[int, int] | None = None
        self._alarms: dict[str, str] = {}

    def configure(self, setup: HoverSetup) -> None:
        self._limits, self._safety, self._law.setup = setup.law.limits, setup.safety, setup.law
        self.guard.timeout_ns = to_ns(setup.safety.command_timeout_s)
        if self._flying:
            self._flying.configure(self._limits, self._safety)

    def is_stale(self, signal: Signal, now_ns: int) -> bool:
        """The bottom filter allows for the age of an echo."""
        return not isinstance(signal, Altitude) and super().is_stale(signal, now_ns)

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, State):
            return self._control(signal)
        if isinstance(signal, Drive):
            self._shares = signal.shares
        elif isinstance(signal, Altitude) and self._bottom:
            self._bottom.hear(signal)
        elif isinstance(signal, Values):
            if topic == topics.OBSERVED:
                self._observed = signal.as_dict()
            elif signal.names == AXES and all(abs(stick) <= 1 for stick in signal.values):
                self._pilot = signal
                if self.orders.mode is Mode.MANUAL:
                    return [self._wrench(self._by_hand(signal.values), signal.stamp_ns)]
        return []

    def take_orders(self, before: Orders, now_ns: int) -> None:
        if self.orders.mode is not before.mode:
            self._from_rest = before.mode is Mode.DISARMED
            self._transfer.begin(self._from_rest)
        self._was_adrift |= before.mode is Mode.DEPTH_HEADING
        # Between the automatic modes the reference carries on; otherwise it starts anew.
        if not self.automatic:
            self._flying, self._upright_share, self._held_back_s = None, 1.0, 0.0
        elif self._flying:
            self._flying.follow(self.orders.route)

    def _control(self, state: State) -> Outputs:
        stamp_ns, mode = state.stamp_ns, self.orders.mode
        dt = min(max(to_s(stamp_ns - self._time_ns), 0.0), to_s(self.guard.timeout_ns))
        self._time_ns = stamp_ns
        here = Reference(
            state.position_m,
            angles(state.orientation)[2],
            to_world(rotation(state.orientation), state.velocity_mps),
            state.rate_rad_s[2],
        )
        if self._bottom:
            self._bottom.update(state, dt)
        if not self.automatic:
            self._law.rest()
            if self._terrain:
                self._terrain.rest(here)
            return [(topics.REFERENCE, _state(here, stamp_ns)), *self._reports(state)]
        dt = dt if self._flying else 0.0
        flying = self._take_charge(here)
        fresh = stamp_ns - self._pilot.stamp_ns < self.guard.timeout_ns
        sticks = self._pilot.values if fresh else NO_WRENCH
        shares = self._shares
        if self._upright_share < 1:
            shares = (*(share * self._upright_share for share in shares[:2]), *shares[2:])
        flying.observe(here, self._observed, dt)
        planned = self._guide(flying, state, here, sticks, shares, dt)
        reference = aim = flying.over_bottom(planned, here, dt)
        if self._jumps:
            aim = self._jumps.eased(reference, here, dt)
        if mode is Mode.DEPTH_HEADING:
            reference, aim = _adrift(reference, here), _adrift(aim, here)
            flying.guidance.reference = _adrift(flying.guidance.reference, here)
        elif self._held_back_s > 1.0:
            aim = _within(aim, here, HELD_BACK_M)
        wrench = self._law.wrench(Situation.of(state, aim, self._observed, shares, dt))
        if mode is Mode.DEPTH_HEADING:
            wrench[:2] = self._by_hand(sticks)[:2]
        flying.note_thrust(wrench, dt)
        self._keep_upright(wrench, state, flying.upright.force_n, dt)
        return [
            self._wrench(wrench, stamp_ns),
            (topics.REFERENCE, _state(reference, stamp_ns)),
            *self._reports(state),
        ]

    def _take_charge(self, here: Reference) -> Flying:
        """Start the reference from the vehicle, if it is new or the position has been regained."""
        origin = self._observed.get("origin_east_m", 0.0), self._observed.get("origin_north_m", 0.0)
        shifted = origin != self._origin  # the frame has moved, and not the vehicle
        if self._jumps and (shifted or self._flying is None):
            self._jumps.reset()
        if self._flying is None:
            limits = self._limits, self._safety
            self._flying = Flying(self._vehicle, *limits, here, self._braking, self._terrain)
            self._flying.follow(self.orders.route)
            if self._from_rest:
                self._flying.guidance.settle()
        elif shifted or (self._was_adrift and self.orders.mode is not Mode.DEPTH_HEADING):
            self._flying.guidance.take_over(here, self._braking)
        self._was_adrift, self._origin = False, origin
        return self._flying

    def _guide(
        self,
        flying: Flying,
        state: State,
        here: Reference,
        sticks: Numbers,
        shares: Numbers,
        dt: float,
    ) -> Reference:
        if adrift := self.orders.mode is Mode.DEPTH_HEADING:
            sticks = (0.0, 0.0, *sticks[2:])
            flying.guidance.stay_above(here.position_m)
        if any(sticks) and self.orders.mode is not Mode.MISSION:
            return flying.by_hand(sticks, here, dt)
        if own := self._law.guide(flying.guidance, here, dt):
            return own
        sigma_m = math.sqrt(abs(max(state.pose_covariance[0], state.pose_covariance[7])))
        saturated = any(share < 1 for share in shares[:3])
        flying.pace, flying.descent = self._law.pace, self._law.descent
        return flying.on_route(here, 0.0 if adrift else sigma_m, saturated, adrift, dt)

    def _keep_upright(
        self, wrench: list[float], state: State, most_n: tuple[float, float], dt: float
    ) -> None:
        """Scale the level part of the force, to which heave adds once the vehicle is tilted."""
        share = 1.0
        if math.hypot(*wrench[:3]) > min(most_n):
            tilt = rotation(quaternion(*angles(state.orientation)[:2], 0.0))
            ahead, aside, up = to_world(tilt, wrench[:3])
            share = 1 / max(abs(ahead) / most_n[0], abs(aside) / most_n[1], 1.0)
            wrench[:3] = to_body(tilt, (share * ahead, share * aside, up))
        self._upright_share = share
        self._held_back_s = min(max(self._held_back_s + (dt if share < 1 else -dt), 0.0), 10.0)

    def _reports(self, state: State) -> Outputs:
        """The law's own signals, the bottom, and the progress and alarms when new or due."""
        now_ns = state.stamp_ns
        outputs = [*self._law.outputs(now_ns)]
        if bottom := self._bottom:
            east, north = bottom.slope
            seen = state.position_m[2] - bottom.z_m, -bottom.z_m, -east, -north
            values = seen if bottom.found else (math.nan,) * 4
            outputs.append((topics.BOTTOM, Values(now_ns, _BOTTOM, values)))
        if due := now_ns - self._reported_ns >= _REPORT_NS:
            self._reported_ns = now_ns
        if self._flying:
            guidance = self._flying.guidance
            told = self.orders.stamp_ns, len(guidance.route)
            if due or told != self._told:
                self._told = told
                left = {"waypoints_left": told[1], "left_m": guidance.left_m}
                progress = Values.of(
                    now_ns, left | {"altitude_m": guidance.altitude_m}, str(told[0])
                )
                outputs.append((topics.PROGRESS, progress))
        held_back = self._held_back_s > HELD_BACK_S
        for name, text in (
            ("altitude", self._terrain.alarm if self._terrain else ""),
            ("upright", "thrust is limited, to keep the vehicle upright" if held_back else ""),
        ):
            if text != self._alarms.get(name, "") or (due and text):
                self._alarms[name] = text
                level = Level.WARN if text else Level.OK
                outputs.append((topics.HEALTH, Health(now_ns, name, level, text or "ok")))
        return outputs

    def _by_hand(self, sticks: Numbers) -> list[float]:
        share = self._safety.pilot.authority
        return [share * stick * full for stick, full in zip(sticks, self._full, strict=True)]

    def _wrench(self, wrench: list[float], stamp_ns: int) -> tuple[str, Signal]:
        return topics.WRENCH, Wrench(stamp_ns, self._transfer.blend(wrench, stamp_ns))


def _adrift(reference: Reference, here: Reference) -> Reference:
    """The reference moved to the vehicle's horizontal place, with no surge or sway."""
    return replace(
        reference,
        position_m=(*here.position_m[:2], reference.position_m[2]),
        velocity_mps=(*ZERO[:2], reference.velocity_mps[2]),
        acceleration_mps2=(*ZERO[:2], reference.acceleration_mps2[2]),
    )


def _within(aim: Reference, here: Reference, most_m: float) -> Reference:
    """The aim, drawn in to a horizontal distance from the vehicle."""
    east, north, up = subtract(aim.position_m, here.position_m)
    share = most_m / max(math.hypot(east, north), most_m)
    return replace(aim, position_m=add(here.position_m, (share * east, share * north, up)))


def _state(reference: Reference, stamp_ns: int) -> State:
    orientation = quaternion(0.0, 0.0, reference.yaw_rad)
    velocity = to_body(rotation(orientation), reference.velocity_mps)
    rate = (0.0, 0.0, reference.yaw_rate_rad_s)
    return State(stamp_ns, reference.position_m, orientation, velocity, rate)
