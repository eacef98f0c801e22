"""The controller block: orders, the pilot and the estimate to a reference and a wrench."""

import math
from dataclasses import replace

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.config.scenario import Scenario
from moonpool.control.hover.law import Law, Situation
from moonpool.control.hover.laws.morrison import MorrisonLaw
from moonpool.control.hover.laws.tracking import TrackingLaw
from moonpool.control.hover.transfer import JumpAbsorber, Transfer
from moonpool.frames import angles, quaternion, rotation, scale, to_body, to_world
from moonpool.guidance.route import Guidance, Reference
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.signals import (
    AXES,
    NO_WRENCH,
    ZERO,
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


class Controller(Block):
    """Acts on each estimate; in manual mode, on each demand of the pilot instead."""

    def __init__(self, scenario: Scenario) -> None:
        default = scenario.control.preset == "default"
        self._law: Law = TrackingLaw(scenario) if default else MorrisonLaw(scenario)
        self._guidance: Guidance | None = None
        self.configure(scenario)
        self._full = authority(scenario.vehicle)
        mass = Hydrodynamics(scenario.vehicle.body).hover[0]
        agility = [BRAKING_SHARE * f / m for f, m in zip(self._full, mass, strict=True)]
        self._braking = min((a for a in agility[:3] if a), default=0.0), agility[5]
        self._jumps = JumpAbsorber(scenario, agility) if default else None
        self._transfer = Transfer()
        self._orders = Orders(0, Mode.DISARMED)
        self._pilot = Values(0, (), NO_WRENCH)
        self._observed: dict[str, float] = {}
        self._shares: Numbers = (1.0,) * 6
        self._was_adrift = False
        self._time_ns = 0

    def configure(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._timeout_ns = to_ns(scenario.safety.command_timeout_s)
        self._law.configure(scenario)
        if self._guidance:
            self._guidance.scenario = scenario

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Orders):
            self._take(signal)
        elif abs(now_ns - signal.stamp_ns) >= self._timeout_ns:
            return []
        elif isinstance(signal, State):
            return self._control(signal)
        elif isinstance(signal, Values):
            if topic == topics.OBSERVED:
                self._observed = signal.as_dict()
            elif topic == topics.DRIVE:
                self._shares = (*signal.values, *(1.0,) * 6)[:6]
            elif signal.names == AXES and all(abs(stick) <= 1 for stick in signal.values):
                self._pilot = signal
                if self._orders.mode is Mode.MANUAL:
                    return [self._wrench(self._by_hand(signal.values), signal.stamp_ns)]
        return []

    def _take(self, orders: Orders) -> None:
        if orders.mode is not self._orders.mode:
            self._transfer.begin(from_rest=self._orders.mode is Mode.DISARMED)
        self._was_adrift |= self._orders.mode is Mode.DEPTH_HEADING
        # Between the automatic modes the reference carries on; otherwise it starts anew.
        if orders.mode in (Mode.DISARMED, Mode.MANUAL):
            self._guidance = None
        elif self._guidance:
            self._guidance.follow(orders.route)
        self._orders = orders

    def _control(self, state: State) -> Outputs:
        stamp_ns, mode = state.stamp_ns, self._orders.mode
        dt = min(max(to_s(stamp_ns - self._time_ns), 0.0), to_s(self._timeout_ns))
        self._time_ns = stamp_ns
        here = Reference(
            state.position_m,
            angles(state.orientation)[2],
            to_world(rotation(state.orientation), state.velocity_mps),
            state.rate_rad_s[2],
        )
        if mode in (Mode.DISARMED, Mode.MANUAL):
            self._law.rest()
            return [(topics.REFERENCE, _state(here, stamp_ns)), *self._law.outputs(stamp_ns)]
        if self._guidance is None:
            self._guidance, dt = Guidance(self._scenario, here, self._braking), 0.0
            self._guidance.follow(self._orders.route)
            if self._jumps:
                self._jumps.reset()
        elif self._was_adrift and mode is not Mode.DEPTH_HEADING:
            self._guidance.take_over(here, self._braking)
        self._was_adrift = False
        fresh = stamp_ns - self._pilot.stamp_ns < self._timeout_ns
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
        control = self._scenario.control
        if self._orders.mode is Mode.DEPTH_HEADING:
            sticks = (0.0, 0.0, *sticks[2:])
            guidance.stay_above(here.position_m)
        if any(sticks) and self._orders.mode is not Mode.MISSION:
            guidance.follow(())
            level = rotation(quaternion(0.0, 0.0, here.yaw_rad))
            velocity = to_world(level, scale(sticks, control.speed_mps))
            return guidance.steer(velocity, sticks[5] * math.radians(control.turn_rate_deg_s), dt)
        if circle_m := control.morrison.watch_circle_m:
            return guidance.jump(here.position_m, circle_m, control.morrison.approach_per_s, dt)
        behind_m = math.dist(guidance.reference.position_m, here.position_m)
        if behind_m > LEASH_S * control.speed_mps and any(s < 1 for s in self._shares[:3]):
            return guidance.reference
        return guidance.advance(dt)

    def _by_hand(self, sticks: Numbers) -> list[float]:
        share = self._scenario.safety.pilot.authority
        return [share * stick * full for stick, full in zip(sticks, self._full, strict=True)]

    def _wrench(self, wrench: list[float], stamp_ns: int) -> tuple[str, Signal]:
        return topics.WRENCH, Wrench(stamp_ns, self._transfer.blend(wrench, stamp_ns))


def _adrift(reference: Reference, here: Reference) -> Reference:
    """With no horizontal error or acceleration, and the vehicle's own place."""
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
