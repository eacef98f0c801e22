"""A whole run's settings, as stored in `config.yaml`."""

import math
from typing import Annotated

from pydantic import AfterValidator, Field, model_validator

from moonpool import components, topics
from moonpool.config.control import Control, Designed
from moonpool.config.deep import Deep
from moonpool.config.devices import Device, check_devices
from moonpool.config.mission import Expectation, Mission
from moonpool.config.plant import Fault, Plant
from moonpool.config.safety import Safety
from moonpool.config.schema import Name, Settings
from moonpool.config.site import Site
from moonpool.config.sources import Source
from moonpool.config.tow import Ship, Tether, Winch
from moonpool.config.vehicle import Axis, Vehicle

FORMAT = 1


def _readable(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this release reads format {FORMAT}, not {version}. Upgrade moonpool.")
    return version


Format = Annotated[int, AfterValidator(_readable)]


def _an_input(topic: str) -> str:
    sensed = [sensor.topic.name for sensor in components.registered("sensor") if sensor.assumed]
    if topic not in (known := [*sensed, topics.LEAK, topics.BATTERY, topics.JOY]):
        raise ValueError(f"no other driver can stand for this. Use one of: {', '.join(known)}.")
    return topic


Input = Annotated[str, AfterValidator(_an_input)]


class Operation(Settings):
    """The sections that a vehicle file holds and a scenario may override."""

    format: Format = FORMAT
    """The version of the file's format."""
    control: Control = Field(default_factory=Control)
    """Observer, controller and allocation."""
    safety: Safety = Field(default_factory=Safety)
    """Limits, failsafes and the joystick."""
    devices: dict[Name, Device] = Field(default_factory=dict)
    """What is on each port, by a name of your choice."""
    topics: dict[Input, Source] = Field(default_factory=dict)
    """Inputs that `launch vehicle` takes from other drivers: a sensor, `leak`, `battery`, `joy`."""


class VehicleFile(Operation, Vehicle):
    """A vehicle, with how it is operated."""

    site: str | None = None
    """The site to use where none is given: a shipped name or a path."""


class SiteFile(Site):
    """A site on its own."""

    format: Format = FORMAT
    """The version of the file's format."""


class Hil(Settings):
    """Which devices are not emulated on pseudo-terminals."""

    real: tuple[Name, ...] = ()
    """Devices that stay on their real ports."""
    ports: dict[Name, str] = Field(default_factory=dict)
    """For an emulator at the far end of a serial cable: its port."""


class Scenario(Operation):
    """Everything that a run needs."""

    name: str
    """For the run's folder and report; otherwise the file's name."""
    vehicle: Vehicle
    """A shipped name, a path, or the vehicle itself."""
    site: Site = Site(name="open water")
    """A shipped name, a path, or the site itself."""
    duration_s: float = Field(60.0, gt=0, le=1e6)
    """Length of a simulated run."""
    seed: int = Field(0, ge=0)
    """Of all that is random in the plant."""
    mission: Mission = Field(default_factory=Mission)
    """The route."""
    plant: Plant = Field(default_factory=Plant)
    """The simulated truth. The stack never reads this."""
    expect: tuple[Expectation, ...] = ()
    """What the run must achieve."""
    tether: Tether | None = None
    """The cable to the vehicle. Left out, the vehicle swims free."""
    ship: Ship = Field(default_factory=Ship)
    """Where there is a tether: what holds its top."""
    drone: Vehicle | None = None
    """A vehicle that tows in place of the ship: a shipped name, a path, or the vehicle itself."""
    winch: Winch = Field(default_factory=Winch)
    """Where there is a tether: what pays it out."""
    deep: Deep = Field(default_factory=Deep)
    """Where there is a ship: how it and the winch are controlled."""
    hil: Hil = Field(default_factory=Hil)
    """For `launch hil`."""
    designed: Designed | None = None
    """Written into `config.yaml`, and made anew whenever a scenario is loaded."""

    @model_validator(mode="after")
    def _parts_agree(self) -> "Scenario":
        if self.safety.command_timeout_s * self.control.rate_hz < 1.35:
            raise ValueError(
                "safety.command_timeout_s: too short for control.rate_hz. Raise one of them."
            )
        if self.site.net and not self.vehicle.sensors.transponders and self.vehicle.axes:
            raise ValueError(
                "vehicle.sensors.transponders: the site has a net, and nothing ranges it. "
                "Add a transponder, or use a site with no net."
            )
        if (estimator := self.control.chosen("estimator")).needs_net and not self.site.net:
            key = "estimator" if self.control.estimator else "preset"
            raise ValueError(f"control.{key}: `{estimator.name}` needs a net. Leave the key out.")
        for number, fault in enumerate(self.plant.faults):
            try:
                self.fault_target(fault)
            except ValueError as error:
                raise ValueError(f"plant.faults.{number}.target: {error}") from None
        for name in (*self.hil.real, *self.hil.ports):
            if name not in self.devices:
                raise ValueError(f"hil: no device '{name}'. Use one of {list(self.devices)}.")
        check_devices(self.devices, self.vehicle, self.site)
        return self

    @model_validator(mode="after")
    def _tether_fits(self) -> "Scenario":
        if self.tether is None:
            if self.plant.current_profile or self.plant.current_rise_s is not None:
                raise ValueError(
                    "plant: current_profile and current_rise_s need a tether. Use current_mps."
                )
            return self
        shortest, longest = self.length_limits_m
        if not shortest <= self.tether.paid_out_m <= longest:
            raise ValueError(
                f"winch: its limits are {shortest:g} to {longest:g} m, but "
                f"{self.tether.paid_out_m:g} m is paid out. Change min_length_m or max_length_m."
            )
        if max(map(abs, self.plant.current_mps)) > 20:
            raise ValueError("plant.current_mps: over the limit of 20 m/s for a tether. Reduce it.")
        return self

    @model_validator(mode="after")
    def _can_be_flown(self) -> "Scenario":
        survey, drone = self.mission.survey, self.drone
        if drone and not (self.tether and survey and drone.propeller):
            raise ValueError("drone: it needs a propeller, a tether and mission.survey. Add them.")
        if drone and (self.deep.controller != "none" or self.plant.ship.heave or self.vehicle.axes):
            raise ValueError(
                "drone: it does not go with deep.controller, plant.ship.heave or a vehicle that "
                "holds its own place. Remove them, or use a ship."
            )
        if drone and drone.tow_point.clamp:
            raise ValueError("drone.tow_point.clamp: the top of a cable swivels. Remove it.")
        if survey and (self.mission.waypoints or not (drone or self.vehicle.propeller)):
            raise ValueError(
                "mission.survey: it needs a drone or a propeller, and takes no waypoints. "
                "Use one or the other."
            )
        if survey and survey.depth_m > (self.safety.max_depth_m or math.inf):
            raise ValueError(
                "mission.survey.depth_m: below safety.max_depth_m. Change one of them."
            )
        return self

    @property
    def length_limits_m(self) -> tuple[float, float]:
        """The least and the most cable that the winch lets out."""
        whole_m = self.tether.cable.length_m if self.tether else 0.0
        return min(self.winch.min_length_m, whole_m), min(
            self.winch.max_length_m or whole_m, whole_m
        )

    def fault_target(self, fault: Fault) -> str:
        """The name of what a fault breaks."""
        if fault.kind == "snag" and not self.tether:
            raise ValueError("there is no tether to snag. Add one, or remove the fault.")
        if fault.kind.startswith("thruster_"):
            return self.vehicle.thruster_names[self.vehicle.thruster_index(fault.target)]
        on_tether = ["ship", "winch", *["node"] * bool(self.tether.node)] if self.tether else []
        on_tether += (
            [f"drone/{s.key}" for s, _ in self.drone.sensors.fitted()] if self.drone else []
        )
        names: list[str] = {
            "beacon_dead": [b.id for b in self.site.net.beacons] if self.site.net else [],
            "sensor": [sensor.key for sensor, _ in self.vehicle.sensors.fitted()] + on_tether,
            "unplug": list(self.devices),
        }.get("sensor" if fault.kind.startswith("sensor_") else fault.kind, [""])
        if fault.target in names:
            return fault.target
        if fault.target.isdecimal() and 1 <= int(fault.target) <= len(names):
            return names[int(fault.target) - 1]
        raise ValueError(f"'{fault.target}' is no target of {fault.kind}. Use one of {names}.")

    def gains(self, axis: Axis) -> tuple[float, float, float]:
        """kp, kd and ki of an axis: as designed, unless overridden."""
        if self.designed is None:
            raise ValueError("the gains have not been designed: use moonpool.load_scenario")
        kp, kd, ki = self.designed.gains[axis]
        if (own := self.control.gains.get(axis)) is None:
            return kp, kd, ki
        return own.kp or kp, own.kd or kd, ki if own.ki is None else own.ki
