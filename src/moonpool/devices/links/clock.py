"""Map a device's clock into stack time."""

from collections import deque

from moonpool.signals import to_ns

_WINDOW_NS = to_ns(10.0)
"""Crystals that differ by 100 ppm drift apart by 1 ms in this time."""


class DeviceClock:
    """Estimates the clock offset as the smallest one seen lately, since delay only adds to it."""

    def __init__(self) -> None:
        self._samples: deque[tuple[int, int]] = deque(maxlen=256)

    def place(self, device_s: float | None, latest_ns: int) -> int:
        """The stack time of an event at `device_s`, which was no later than `latest_ns`."""
        if device_s is None:
            return latest_ns
        device_ns, samples = to_ns(device_s), self._samples
        if samples and device_ns <= samples[-1][0]:
            samples.clear()  # It was restarted, was set, or passed midnight.
        samples.append((device_ns, latest_ns))
        while latest_ns - samples[0][1] > _WINDOW_NS:
            samples.popleft()
        return device_ns + min(stack - device for device, stack in samples)
