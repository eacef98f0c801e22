"""Settings that load, but that the chosen law and estimator do not use."""

from collections.abc import Iterator

from moonpool.config.scenario import Scenario


def ignored_settings(scenario: Scenario) -> Iterator[str]:
    """A warning for each of them."""
    control, vehicle = scenario.control, scenario.vehicle
    law, estimator = control.chosen("law"), control.chosen("estimator")
    for axis, gains in control.gains.items():
        if axis not in vehicle.axes:
            yield f"control.gains.{axis} is ignored: {axis} is not among vehicle.axes."
        elif gains.ki and not law.integrates:
            yield (
                f"control.gains.{axis}.ki is ignored: the law `{law.name}` does not use it. "
                "Remove it, or set control.law to one with an integrator, such as `pid`."
            )
    # A vehicle on fins has a navigator of its own, which shares the default estimator's settings.
    flying = {"observer"} if vehicle.autopilot or scenario.drone else set()
    for key, section in (control.model_extra or {}).items():
        if key not in {law.key, estimator.key, *flying}:
            for name in section.model_dump(exclude_defaults=True):
                yield (
                    f"control.{key}.{name} is ignored by the law `{law.name}` and the estimator "
                    f"`{estimator.name}`."
                )
