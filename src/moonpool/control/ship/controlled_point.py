"""What the ship and the winch are to position, in a given scenario."""

from moonpool import topics
from moonpool.config.scenario import Scenario


def is_towed(scenario: Scenario) -> bool:
    """Whether the vehicle depends on the ship to move it."""
    return "surge" not in scenario.vehicle.axes


def transponder(scenario: Scenario) -> str | None:
    """The name in the fixes of the controlled point: empty for the vehicle, None if there is none.

    A vehicle that holds its own place is never that point, since the ship could not move it.
    """
    if is_towed(scenario) and scenario.vehicle.sensors.fix:
        return ""
    return topics.NODE if scenario.tether and scenario.tether.node else None


def fix_noise_m(scenario: Scenario) -> float:
    """The standard deviation of that point's fixes."""
    node = scenario.tether.node if scenario.tether and transponder(scenario) else None
    sensor = node or scenario.vehicle.sensors.fix
    return sensor.noise_m if sensor else 0.0


def has_work(scenario: Scenario) -> bool:
    """Under `none`, the ship of a vehicle that flies itself with no node simply stays."""
    if scenario.tether is None:
        return False
    return scenario.deep.controller != "none" or is_towed(scenario) or bool(scenario.tether.node)


def lack(scenario: Scenario) -> str:
    """What the chosen controller needs and the scenario does not have, with the fix."""
    deep = scenario.deep
    if deep.controller == "none":
        return ""
    if scenario.tether is None:
        return "a ship. Add `tether`, or use `none`."
    if transponder(scenario) is None:
        return "fixes. Add vehicle.sensors.fix or tether.node." if is_towed(scenario) else ""
    key = "links" if deep.controller == "planned" else "model"
    if getattr(deep, key) is None:
        return f"deep.{key}. Run `moonpool identify` on this scenario, and copy in what it writes."
    return ""
