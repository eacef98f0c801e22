"""Settings of the observer, the controller and the allocation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field
from pydantic.fields import FieldInfo

from moonpool import components
from moonpool.config.deep import Law
from moonpool.config.schema import Extensible, NonNegative, Positive, Settings, component_name
from moonpool.config.vehicle import Axis
from moonpool.errors import InputError

_KINDS: tuple[Literal["estimator", "law"], ...] = ("estimator", "law")


class Gains(Settings):
    """Feedback on one axis, for each unit of mass or inertia."""

    kp: Positive | None = None
    """1/s²."""
    kd: Positive | None = None
    """1/s."""
    ki: NonNegative | None = None
    """1/s³; only a law with an integrator uses it."""


@dataclass(frozen=True, kw_only=True)
class Preset(components.Component):
    """A name for a law and an estimator together, with values for settings that are left out."""

    kind = "preset"

    law: str
    estimator: str
    values: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


class _Choice(Settings):
    preset: Annotated[str, component_name("preset")] = "default"
    """Sets the law and the estimator together."""
    law: Annotated[str, component_name("law")] | None = None
    """The control law. Left out: the preset's, which by default is `tracking`."""
    estimator: Annotated[str, component_name("estimator")] | None = None
    """The state estimator. Left out: the preset's, which by default is `ekf`."""

    @property
    def label(self) -> str:
        """The preset, law and estimator, for people."""
        law, estimator = self.chosen("law").name, self.chosen("estimator").name
        return f"preset {self.preset}, law {law}, estimator {estimator}"

    def chosen(self, kind: Literal["law", "estimator"]) -> Any:
        """The component that is in use."""
        name = getattr(self, kind) or getattr(components.find("preset", self.preset), kind)
        return components.find(kind, name)


class Control(_Choice, Extensible):
    """How the vehicle is flown. The defaults of the limits are assumed."""

    fixed = ("preset", "law", "estimator", "rate_hz", "priorities", "gains")

    rate_hz: float = Field(10.0, ge=4, le=100)
    """Control ticks a second, at least. A ping always causes one."""
    speed_mps: Positive = 0.3
    """Speed limit of the set-point."""
    acceleration_mps2: Positive = 0.1
    """Acceleration limit of the set-point."""
    turn_rate_deg_s: Positive = 15.0
    """Turn-rate limit of the set-point."""
    turn_acceleration_deg_s2: Positive = 10.0
    """Limit on the change of that rate."""
    stillness: float = Field(0.5, ge=0, le=1)
    """The share of a thruster's lag removed each tick. More holds stiller and works it harder."""
    priorities: tuple[tuple[Axis, ...], ...] = (
        ("heave", "yaw"),
        ("roll", "pitch"),
        ("surge", "sway"),
    )
    """Groups of axes, in the order in which they get thrust. Axes not named come last."""
    gains: dict[Axis, Gains] = Field(default_factory=dict)
    """Overrides of the designed gains, by axis."""

    @classmethod
    def added(cls) -> dict[str, tuple[Any, FieldInfo]]:
        sections: dict[str, tuple[Any, FieldInfo]] = {}
        for part in (*components.registered("estimator"), *components.registered("law")):
            if not part.settings:
                continue
            entry: Any = Field(default_factory=part.settings, description=part.settings.__doc__)
            known, _ = sections.setdefault(part.key, (part.settings, entry))
            if known is not part.settings or part.key in cls.model_fields:
                raise InputError(
                    f"the key control.{part.key} is taken twice. Rename '{part.name}'."
                )
        return sections

    @classmethod
    def implied(cls, data: dict[str, Any]) -> dict[str, Any]:
        named = _Choice.model_validate({k: data[k] for k in _Choice.model_fields if k in data})
        used = (choice.chosen(kind) for choice in (_Choice(), named) for kind in _KINDS)
        return {part.key: {} for part in used if part.settings}

    def settings_of(self, part: components.Component) -> Any:
        """The settings of a law or an estimator. The preset fills in those that are left out."""
        if part.settings is None:
            return None
        own, values = getattr(self, part.key), components.find("preset", self.preset).values
        implied = values.get(part.key, {}).items()
        return own.model_copy(update={k: v for k, v in implied if getattr(own, k) is None})


class Designed(Settings):
    """Gains placed before the run, so that nodes need no design library. Not an input."""

    gains: dict[Axis, tuple[float, float, float]]
    """kp, kd and ki for each controlled axis."""
    observer: tuple[float, float] | None = None
    """For an estimator with placed poles: M of Morrison (1994), equation 3.8."""
    deep: Law | None = None
    """Dahlin's and Smith's controllers, where `deep.model` is given."""
