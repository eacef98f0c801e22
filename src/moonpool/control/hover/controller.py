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
from moonpool.frames import angles, quaternion, rotation, scale, to_body, to_world
from moonpool.guidance.route import Guidance, Reference
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import (
    AXES,
    NO_WRENCH,
    ZERO,
    Drive,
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
LEASH_S = 2.0
"""A saturated vehicle this far behind, at the speed limit, makes the reference wait. Assumed."""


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
        self._law = setup.component.build(setup.law)
        self._guidance: Guidance | None = None
        self.configure(setup)
        self._full = authority(setup.law.vehicle)
        mass = Hydrodynamics(setup.law.vehicle.body).hover[0]
        braking = [BRAKING_SHARE * f / m for f, m in zip(self._full, mass, strict=True)]
        self._braking = min((a for a in braking[:3] if a), default=0.0), braking[5]
        self._jumps = JumpAbsorber(setup.law, braking) if setup.component.absorbs_jumps else None
        self._transfer = Transfer()
        self._pilot = Values(0, (), NO_WRENCH)
        self._observed: dict[str, float] = {}
        self._shares: Numbers = (1.0,) * 6
        self._was_adrift = False
        self._time_ns = 0

    def configure(self, setup: HoverSetup) -> None:
        self._limits, self._safety, self._law.setup = setup.law.limits, setup.safety, setup.law
        self.guard.timeout_ns = to_ns(setup.safety.command_timeout_s)
        if self._guidance:
            self._guidance.limits, self._guidance.safety = self._limits, self._safety

    def take(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, State):
            return self._control(signal)
        if isinstance(signal, Drive):
            self._shares = signal.shares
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
            self._transfer.begin(from_rest=before.mode is Mode.DISARMED)
        self._was_adrift |= before.mode is Mode.DEPTH_HEADING
        # Between the automatic modes the reference carries on; otherwise it starts anew.
        if not self.automatic:
            self._guidance = None
        elif self._guidance:
            self._guidance.follow(self.orders.route)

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
        if not self.automatic:
            self._law.rest()
            return [(topics.REFERENCE, _state(here, stamp_ns)), *self._law.outputs(stamp_ns)]
        if self._guidance is None:
            self._guidance, dt = Guidance(self._limits, self._safety, here, self._braking), 0.0
            self._guidance.follow(self.orders.route)
            if self._jumps:
                self._jumps.reset()
        elif self._was_adrift and mode is not Mode.DEPTH_HEADING:
            self._guidance.take_over(here, self._braking)
        self._was_adrift = False
        fresh = stamp_ns - self._pilot.stamp_ns < self.guard.timeout_ns
        sticks = self._pilot.values if fresh else NO_WRENCH
        reference = aim = self._guide(self._guidance, here, sticks, dt)
        if self._jumps:
            aim = self._jumps.eased(reference, here, dt)
        if mode is Mode.DEPTH_HEADING:
            reference, aim = _adrift(reference, here), _adrift(aim, here)
            self._guidance.reference = reference
        wrench = self._law.wrench(Situation.of(state, aim, self._observed, self._shares, dt))
        if mode is Mode.DEPTH_HEADING:
            wrench[:2] = self._by_hand(sticks)[:2]
        return [
            self._wrench(wrench, stamp_ns),
            (topics.REFERENCE, _state(reference, stamp_ns)),
            *self._law.outputs(stamp_ns),
        ]

    def _guide(self, guidance: Guidance, here: Reference, sticks: Numbers, dt: float) -> Reference:
        control = self._limits
        if self.orders.mode is Mode.DEPTH_HEADING:
            sticks = (0.0, 0.0, *sticks[2:])
            guidance.stay_above(here.position_m)
        if any(sticks) and self.orders.mode is not Mode.MISSION:
            guidance.follow(())
            level = rotation(quaternion(0.0, 0.0, here.yaw_rad))
            velocity = to_world(level, scale(sticks, control.speed_mps))
            return guidance.steer(velocity, sticks[5] * math.radians(control.turn_rate_deg_s), dt)
        if own := self._law.guide(guidance, here, dt):
            return own
        behind_m = math.dist(guidance.reference.position_m, here.position_m)
        if behind_m > LEASH_S * control.speed_mps and any(s < 1 for s in self._shares[:3]):
            return guidance.reference
        return guidance.advance(dt)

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


def _state(reference: Reference, stamp_ns: int) -> State:
    orientation = quaternion(0.0, 0.0, reference.yaw_rad)
    velocity = to_body(rotation(orientation), reference.velocity_mps)
    rate = (0.0, 0.0, reference.yaw_rate_rad_s)
    return State(stamp_ns, reference.position_m, orientation, velocity, rate)
