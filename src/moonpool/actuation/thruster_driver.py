"""The thruster driver: a wrench to commands, only while the lease and the wrench are fresh."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from moonpool import topics
from moonpool.actuation.allocation import Allocator
from moonpool.actuation.lag import LagCompensator, past_deadband
from moonpool.actuation.lease_guard import LeaseGuard
from moonpool.actuation.mixing import MixedAllocator, Mixer
from moonpool.block import Block, Outputs
from moonpool.config.control import Control
from moonpool.config.vehicle import Vehicle
from moonpool.frames import clip
from moonpool.physics.thruster import Curve
from moonpool.signals import (
    NO_WRENCH,
    Drive,
    Lease,
    Numbers,
    Signal,
    Thrust,
    Values,
    Wrench,
    to_ns,
    to_s,
)

Compensation = Literal["lag", "deadband", "none"]
"""What the driver makes up for. `lag` includes the deadband."""


@dataclass(frozen=True)
class DriverSetup:
    """What the thruster driver is given."""

    vehicle: Vehicle
    control: Control
    timeout_s: float
    compensation: Compensation
    mixer: Mixer | None = None
    """Where the board cannot set each thruster alone."""


class ThrusterDriver(Block):
    """While it is not armed it repeats the last lease, for a supervisor that restarts."""

    def __init__(self, setup: DriverSetup) -> None:
        vehicle, control = setup.vehicle, setup.control
        self._guard = LeaseGuard("wrench")
        self.configure(setup)
        self._names = vehicle.thruster_names
        self._curves = [Curve(model) for model in vehicle.models]
        self._deadbands_n = [model.deadband_n for model in vehicle.models]
        raw = setup.compensation == "none"
        self._allocator = (
            MixedAllocator(vehicle, control.priorities, setup.mixer)
            if setup.mixer
            else Allocator(vehicle, control.priorities, headroom=raw)
        )
        self._lag = LagCompensator(vehicle, 1 / control.rate_hz)
        self._idle_ns = to_ns(1 / max(control.rate_hz, 8.0))
        self._lease: Lease | None = None
        self._sent_ns: int | None = None

    def configure(self, setup: DriverSetup) -> None:
        self._stillness, self._compensation = setup.control.stillness, setup.compensation
        self._guard.timeout_ns = to_ns(setup.timeout_s)

    def handle(self, topic: str, signal: Signal, now_ns: int) -> Outputs:
        if isinstance(signal, Values) and topic == topics.OBSERVED:
            learnt, model = signal.as_dict(), self._lag.model
            scales = learnt.get("deadband_scale", 1.0), learnt.get("thruster_rate_scale", 1.0)
            if all(0 < scale < math.inf for scale in scales):
                model.deadband_scale, model.rate_scale = scales
            return []
        if late := self._guard.overdue(now_ns):
            return self._neutral(late, now_ns)
        if self._guard.is_stale(signal, now_ns):
            return []
        if isinstance(signal, Lease):
            return self._take_lease(signal, now_ns)
        if isinstance(signal, Wrench) and self._guard.armed:
            return self._take_wrench(signal, now_ns)
        return []

    def tick(self, now_ns: int) -> Outputs:
        if not self._guard.armed:
            return self._neutral(self._guard.state, now_ns)
        if late := self._guard.overdue(now_ns):
            return self._neutral(late, now_ns)
        self._await()
        return []

    def stop(self, now_ns: int) -> Outputs:
        return self._neutral(topics.DRIVE_STOPPED, now_ns)

    def _take_lease(self, lease: Lease, now_ns: int) -> Outputs:
        if self._lease is None or lease.thrusters != self._lease.thrusters:
            granted = dict(lease.thrusters)
            self._allocator.use([granted.get(name, False) for name in self._names])
        self._lease = lease
        changed = self._guard.renew(lease, now_ns)
        if self._guard.armed:
            self._await()
            return []
        return self._neutral(self._guard.state, now_ns) if changed else []

    def _take_wrench(self, wrench: Wrench, now_ns: int) -> Outputs:
        if not all(abs(value) < 1e12 for value in wrench.values):
            return self._neutral("the wrench was not finite", now_ns)
        self._guard.feed(wrench, now_ns)
        self._await()
        self._run_model(now_ns)
        steady, shares = self._allocator.allocate(wrench.values)
        commands = steady
        # Braking a thruster's spin never quite ends, and centred sticks must give true neutral.
        if self._compensation == "lag" and any(wrench.values):
            commands = self._lag.commands(steady, self._stillness)
        elif self._compensation == "deadband":
            commands = list(map(past_deadband, steady, self._deadbands_n))
        return self._send(*self._fit(commands, steady), shares, now_ns)

    def _await(self) -> None:
        self.wake_ns = self._guard.deadline_ns

    def _neutral(self, state: str, now_ns: int) -> Outputs:
        self._guard.state, self.wake_ns = state, now_ns + self._idle_ns
        self._run_model(now_ns)
        nothing = (0.0,) * len(self._names)
        return self._send(nothing, nothing, self._allocator.allocate(NO_WRENCH)[1], now_ns)

    def _run_model(self, now_ns: int) -> None:
        if self._sent_ns is not None and now_ns > self._sent_ns:
            self._lag.model.thrusts(to_s(now_ns - self._sent_ns))
        self._sent_ns = now_ns

    def _fit(self, commands_n: list[float], steady_n: list[float]) -> tuple[Numbers, Numbers]:
        """The commands within what the thrusters and their board can give, and their throttles."""
        if isinstance(self._allocator, MixedAllocator):
            return self._allocator.fit(commands_n, steady_n)
        forces = tuple(
            clip(command, *curve.limits_n) if alive else 0.0
            for command, curve, alive in zip(
                commands_n, self._curves, self._allocator.alive, strict=True
            )
        )
        return forces, tuple(map(Curve.throttle, self._curves, forces))

    def _send(
        self, forces: Numbers, throttles: Numbers, shares: list[float], now_ns: int
    ) -> Outputs:
        self._lag.model.commands_n = forces
        kept = replace(self._lease, stamp_ns=0) if self._lease and not self._guard.armed else None
        drive = Drive(now_ns, self._guard.state, tuple(shares), kept)
        return [
            (topics.THRUST, Thrust(now_ns, self._names, forces, throttles)),
            (topics.DRIVE, drive),
        ]
