"""Which of a dive's fitted values are reported, and which go into the vehicle file."""

import math
from typing import Any

import numpy as np

from moonpool.analysis.identify.dive import model as at
from moonpool.analysis.identify.dive.fit import WORST_THRUSTER, DiveFit
from moonpool.analysis.identify.dive.model import DiveModel
from moonpool.analysis.identify.dive.thrusters import deadband_n
from moonpool.analysis.identify.dive.validation import Verdict
from moonpool.analysis.identify.findings import Estimate, Findings, significant
from moonpool.config.vehicle import Body, ThrusterModel
from moonpool.physics.thruster import dead_zone
from moonpool.signals import AXES

SURE, USABLE = 0.07, 0.2
"""Relative uncertainties. A sure value is written; a usable one, if the file's is 2 sigma off."""
WORST_DELAY_S = 0.5
LEAST_OFFSET_M = 0.01
_WAYS = ("forward", "left", "up")


class Chooser:
    """Fills the estimates, the settings and the list of what is undetermined."""

    def __init__(
        self, model: DiveModel, fit: DiveFit, verdicts: list[Verdict], findings: Findings
    ) -> None:
        self._model, self._fit, self._findings = model, fit, findings
        self._vehicle = model.log.scenario.vehicle
        self._worse = [any(v.worse and v.channel.shows(i) for v in verdicts) for i in range(6)]

    def choose(self, axes: list[int]) -> None:
        """Mass and drag are reported for `axes` only."""
        body, findings = self._vehicle.body, self._findings
        sections = {
            "body": body_values(body, self._scales("mass", axes), self._scales("drag", axes)),
            "thruster_models": self._makes(),
            "thrusters": self._places(),
        }
        self._delay()
        findings.settings = {key: section for key, section in sections.items() if section}
        if bare := [AXES[i] for i in axes if not (body.quadratic_drag[i] or body.linear_drag[i])]:
            findings.undetermined.append(
                f"Any drag in {', '.join(bare)}, where the file has none to scale. "
                "Give a rough value."
            )
        if worse := [AXES[i] for i in axes if self._worse[i]]:
            findings.undetermined.append(
                f"Better values for {', '.join(worse)}: the file's predict the held-out parts "
                "better than the fit's, and are kept."
            )

    def _scales(self, kind: str, axes: list[int]) -> dict[int, float]:
        """Report the masses or the drags. Those to write, as scales on the file's, by axis."""
        findings, place = self._findings, at.MASS if kind == "mass" else at.DRAG
        logs, sigmas = self._fit.values[place], self._fit.sigmas[place]
        shown = [i for i in axes if sigmas[i] < at.LOG_SIGMA and self._stated(kind, i)]
        for i in shown:
            for name, stated, unit in self._stated(kind, i):
                value = stated * math.exp(logs[i])
                findings.estimates.append(
                    Estimate(f"{AXES[i]} {name}", value, sigmas[i] * value, unit)
                )
        if shown:
            each = ", ".join(f"{AXES[i]} {math.exp(logs[i]):.2f}" for i in shown)
            findings.details.append(f"{kind.capitalize()} over the file's: {each}.")
        if missing := [AXES[i] for i in axes if i not in shown]:
            findings.undetermined.append(
                f"The {kind} in {', '.join(missing)}: too little motion there stands out from the "
                "noise and the disturbances, so the file's values are kept."
            )
        good = [i for i in shown if sigmas[i] < max(SURE, min(USABLE, abs(logs[i]) / 2))]
        if rough := [AXES[i] for i in shown if i not in good]:
            findings.undetermined.append(
                f"The {kind} in {', '.join(rough)} well enough to replace the file's values."
            )
        return {i: math.exp(logs[i]) for i in good if not self._worse[i]}

    def _stated(self, kind: str, axis: int) -> list[tuple[str, float, str]]:
        """The name, the file's value and the unit of each coefficient that is not zero."""
        body = self._vehicle.body
        if kind == "mass":
            name, unit = ("mass", "kg") if axis < 3 else ("inertia", "kg m²")
            return [(f"effective {name}", self._model.file.translation[0][axis], unit)]
        speed, force = ("m/s", "N") if axis < 3 else ("rad/s", "N m")
        both = (
            ("quadratic drag", body.quadratic_drag[axis], f"{force}/({speed})²"),
            ("linear drag", body.linear_drag[axis], f"{force}/({speed})"),
        )
        return [row for row in both if row[1]]

    def _makes(self) -> dict[str, Any]:
        findings, found, fit = self._findings, {}, self._fit
        values, sigmas = (x[at.THRUSTERS].reshape(-1, 2).tolist() for x in (fit.values, fit.sigmas))
        for (name, make), (scale, log_rate), (scale_sigma, rate_sigma) in zip(
            self._model.thrusters.makes.items(), values, sigmas, strict=True
        ):
            knows_deadband = scale_sigma < WORST_THRUSTER * max(scale, 1.0)
            knows_rate, rate = rate_sigma < WORST_THRUSTER, make.rate * math.exp(log_rate)
            zone = float(np.ptp(dead_zone(make)))
            each_n = deadband_n(make, 1.0) - deadband_n(make, 0.0)
            for known, what, value, sigma, size, unit in (
                (knows_deadband, "deadband", deadband_n(make, scale), scale_sigma, each_n, "N"),
                (knows_deadband, "dead zone", scale * zone, scale_sigma, zone, "throttle"),
                (knows_rate, "rate", rate, rate_sigma, rate, "√N/(N s)"),
            ):
                if size and known:
                    findings.estimates.append(Estimate(f"{name} {what}", value, sigma * size, unit))
                elif size:
                    findings.undetermined.append(
                        f"The {what} of {name}: its effect is unclear, so the file's is kept."
                    )
            found[name] = thruster_values(
                make, scale if knows_deadband else None, rate if knows_rate else None
            )
        return {name: entries for name, entries in found.items() if entries}

    def _places(self) -> list[dict[str, Any]]:
        """All the thrusters, moved together, if the dive shows that they are not where stated."""
        offset, sigmas = self._fit.values[at.OFFSET], self._fit.sigmas[at.OFFSET]
        clear = np.abs(offset) > np.maximum(3 * sigmas, LEAST_OFFSET_M)
        for i in np.flatnonzero(clear):
            name = f"thrusters' offset {_WAYS[i]}"
            self._findings.estimates.append(Estimate(name, offset[i], sigmas[i], "m"))
        if not clear.any() or any(self._worse[3:]):
            return []
        moved = []
        for thruster in self._vehicle.thrusters:
            # A shift along a thruster's own axis changes nothing, so none was measured.
            across = np.cross(np.eye(3), thruster.direction).any(axis=1)
            place = np.round(thruster.position_m + clear * across * offset, 3)
            moved.append(thruster.model_dump(mode="json") | {"position_m": place.tolist()})
        return moved

    def _delay(self) -> None:
        delay_s, sigma_s = self._fit.values[at.DELAY], self._fit.sigmas[at.DELAY]
        if not sigma_s < WORST_DELAY_S:
            self._findings.undetermined.append(
                "The thrusters' delay: the thrust changes too slowly."
            )
            return
        self._findings.estimates.append(Estimate("thruster delay", delay_s, sigma_s, "s"))
        if delay_s < -max(sigma_s, at.STEP_S):
            self._findings.details.append(
                "A negative delay: the commands were logged late, or the file's rate is too slow."
            )


def body_values(body: Body, mass: dict[int, float], drag: dict[int, float]) -> dict[str, Any]:
    """The `body` keys for scales by axis. Added mass takes the change, down to zero."""
    values: dict[str, Any] = {}
    if mass:
        rigid = np.array([*[body.mass_kg] * 3, *body.inertia_kg_m2])
        added = np.array(body.added_mass)
        scales = np.array([mass.get(axis, 1.0) for axis in range(6)])
        total = scales * (rigid + added)
        kept = np.minimum(rigid, [*[total[:3].min()] * 3, *total[3:]])
        if kept[0] < rigid[0]:
            values["mass_kg"] = significant(kept[0])
        if (kept < rigid)[3:].any():
            values["inertia_kg_m2"] = list(map(significant, kept[3:]))
        values["added_mass"] = list(map(significant, total - kept))
        if body.regimes and {0, 1, 2} <= set(mass) and (total - kept)[:3].any():
            hover = scales * (rigid + body.regimes.hover_added_mass * added)
            factor = (hover - kept)[:3].sum() / (total - kept)[:3].sum()
            values["regimes"] = body.regimes.model_dump() | {
                "hover_added_mass": significant(factor)
            }
    for key in ("quadratic_drag", "linear_drag") if drag else ():
        values[key] = [
            significant(x * drag.get(axis, 1.0)) for axis, x in enumerate(getattr(body, key))
        ]
    return values


def thruster_values(make: ThrusterModel, scale: float | None, rate: float | None) -> dict[str, Any]:
    """A make's keys for a deadband `scale`. A wider dead zone moves the curve outwards."""
    values: dict[str, Any] = {} if rate is None else {"rate": significant(rate)}
    if scale is None:
        return values
    values["deadband_n"] = significant(max(deadband_n(make, scale), 0.0))
    if any(zone := dead_zone(make)):
        throttles, forces = np.transpose(make.curve)
        moved = throttles + (max(scale, 0.05) - 1) * np.clip(throttles, *zone)
        moved = np.round(moved, 4)
        within = np.unique(np.clip(moved, -1, 1))
        curve = [[float(x), significant(np.interp(x, moved, forces))] for x in within]
        values["forward_n"] = min(make.forward_n, curve[-1][1])
        values["reverse_n"] = min(make.reverse_n, -curve[0][1])
        values["curve"] = curve
    return values
