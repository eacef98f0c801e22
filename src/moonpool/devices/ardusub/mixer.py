"""ArduSub's mixer for the two BlueROV2 frames (AP_Motors6DOF.cpp), and a vehicle behind it."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from moonpool.actuation.mixing import Mixer
from moonpool.config.vehicle import Vehicle, layout
from moonpool.frames import clip
from moonpool.signals import Numbers

NEUTRAL_US, SPAN_US = 1500, 400
NEUTRAL = (NEUTRAL_US,) * 6
PITCH, ROLL, HEAVE, YAW, FORWARD, LATERAL = range(6)
"""Channels 1 to 6. Positive is nose up, starboard down, up, to starboard, ahead, to starboard."""

Frame = Literal["vectored", "vectored_6dof"]
FRAME_CONFIG: dict[Frame, int] = {"vectored": 1, "vectored_6dof": 2}
_LEVEL = ((0, 0, 0, 1, -1, 1), (0, 0, 0, -1, -1, -1), (0, 0, 0, -1, 1, 1), (0, 0, 0, 1, 1, -1))
FACTORS: dict[Frame, tuple[tuple[int, ...], ...]] = {
    "vectored": (*_LEVEL, *((0, roll, -1, 0, 0, 0) for roll in (1, -1))),
    "vectored_6dof": (
        *_LEVEL,
        *((pitch, roll, -1, 0, 0, 0) for pitch in (-1, 1) for roll in (1, -1)),
    ),
}
"""For each motor, its share of each channel."""

_ROWS = [4, 3, 2, 5, 0, 1]
_SIGNS = np.array([-1, 1, 1, -1, 1, -1])
"""Each channel's axis in a wrench, and its sense there."""
_ROOM = 1 - 2 / SPAN_US
"""Rounding three channels to whole microseconds must not take a motor past its limit."""


def mix(frame: Frame, demands: Sequence[float], coupling: float = 1.0) -> list[float]:
    """Each motor's output, from -1 to 1. `coupling` is the parameter MOT_FV_CPLNG_K."""
    demands = [clip(demand, -1, 1) for demand in demands]
    outputs = [sum(f * u for f, u in zip(row, demands, strict=True)) for row in FACTORS[frame]]
    if frame == "vectored_6dof":
        groups = outputs[:4], outputs[4:]
        return [output / max(1.0, *map(abs, group)) for group in groups for output in group]
    # The trailing pair is held back when heaving, since its wash would pitch the vehicle.
    most = max(0.0, 1 - coupling * abs(demands[HEAVE]))
    held_back = max(0.0, abs(demands[FORWARD]) - most)
    for motor, row in enumerate(FACTORS[frame]):
        outputs[motor] -= held_back * (row[FORWARD] * demands[FORWARD] > 0)
    return [clip(output, -1, 1) for output in outputs]


def pulse_us(output: float) -> int:
    """ArduSub truncates."""
    return int(NEUTRAL_US + SPAN_US * output + 1e-6)


def demand(channel_us: float) -> float:
    """A pulse as a share of full scale."""
    return (channel_us - NEUTRAL_US) / SPAN_US


class Motors:
    """A vehicle's thrusters as the motors of a frame. Raises ValueError if they are not."""

    def __init__(self, frame: Frame, numbers: Mapping[str, int], vehicle: Vehicle) -> None:
        self.frame, self.names, count = frame, vehicle.thruster_names, len(FACTORS[frame])
        if set(numbers) != set(self.names) or sorted(numbers.values()) != [*range(1, count + 1)]:
            raise ValueError(
                f"the frame {frame} has motors 1 to {count}. Give one to each of the vehicle's "
                f"{len(self.names)} thrusters in channels, or change the frame."
            )
        self._motors = [numbers[name] - 1 for name in self.names]
        factors = np.array(FACTORS[frame], dtype=float)[self._motors]
        effects = layout(vehicle.thrusters)[_ROWS].T * _SIGNS * factors
        self._senses = np.sign(effects[:, [HEAVE, FORWARD, LATERAL]].sum(axis=1)).tolist()
        agrees = (effects * np.c_[self._senses] > 0) | (factors == 0)
        for name, row in zip(self.names, agrees, strict=True):
            if not row.all():
                raise ValueError(
                    f"'{name}' does not stand and point as motor {numbers[name]} of the frame "
                    f"{frame} does. Correct channels, or its position and direction."
                )
        self._factors = factors * np.c_[self._senses]
        self._inverse = np.linalg.pinv(self._factors)

    def mixer(self) -> Mixer:
        """What can be asked for with nothing clipped or rescaled."""
        by_group = (1, 1, 1, 1, 0, 0, 0, 0), (0, 0, 0, 0, 1, -1, -1, 1)
        ties = np.array(by_group[: len(self.names) // 4])[:, self._motors] * self._senses
        bounds = list(np.eye(len(self.names)))
        if self.frame == "vectored":
            bounds += [self._inverse[FORWARD] + way * self._inverse[HEAVE] for way in (1, -1)]
        rows = (ties, np.divide(bounds, _ROOM))
        return Mixer(*(tuple(map(tuple, matrix.tolist())) for matrix in rows))

    def channels_us(self, throttles: Sequence[float]) -> tuple[int, ...]:
        """The six channels that give these throttles, which are in the vehicle's order."""
        demands = self._inverse.dot(throttles).tolist()
        return tuple(NEUTRAL_US + round(SPAN_US * clip(u, -1, 1)) for u in demands)

    def throttles(self, pulses_us: Sequence[int], directions: Sequence[float]) -> Numbers:
        """In the vehicle's order, from the outputs and their MOT_n_DIRECTION. No pulse is off."""
        return tuple(
            sense * directions[m] * clip(demand(pulses_us[m] or NEUTRAL_US), -1, 1) + 0.0
            for m, sense in zip(self._motors, self._senses, strict=True)
        )
