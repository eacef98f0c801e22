"""Mass, drag, deadband and thruster lag from the bag of an ordinary dive."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from moonpool.analysis.identify.dive import model as at
from moonpool.analysis.identify.dive.fit import DiveFit, fit_dive
from moonpool.analysis.identify.dive.log import read_dive
from moonpool.analysis.identify.dive.model import Channel, DiveModel, channels, deadband_n
from moonpool.analysis.identify.findings import Estimate, Findings, Request, plus_minus, significant
from moonpool.analysis.plots import Curve, Panel
from moonpool.analysis.robust import robust_sigma
from moonpool.config.vehicle import Body, ThrusterModel
from moonpool.errors import InputError, RunError
from moonpool.physics.thruster import dead_zone
from moonpool.signals import AXES

WORST_BODY, WORST_THRUSTER = 0.07, 0.12
"""A value whose relative uncertainty is greater than this is not determined."""
_CHECK = "Check the thrusters' places and directions in the vehicle file, and that all of them ran."


def accepts(request: Request) -> bool:
    """Whether the input is a folder, or a file with a bag's name."""
    path = Path(request.source)
    suffix = Path(path.name.removesuffix(".zstd")).suffix
    return path.is_dir() or suffix in (".mcap", ".db3", ".bag") or path.name == "metadata.yaml"


def identify(request: Request) -> Findings:
    """Fit all six axes together, and report those that the dive determines."""
    if request.spring_n_m or request.torsion_n_m_rad:
        raise InputError(f"{request.source}: a dive has no spring. Remove --spring and --torsion.")
    if unknown := set(request.axes) - set(AXES):
        raise InputError(f"--axis {min(unknown)}: no such axis. Use {', '.join(AXES)}.")
    log = read_dive(request)
    if not (sensed := channels(log)):
        raise InputError(f"{request.source}: has no measurement in that span. Widen it.")
    model = DiveModel(log)
    fit = _fit(request, model, sensed)
    findings = Findings(f"{log.scenario.vehicle.name}, from a dive (± 1 sigma)")
    axes = [AXES.index(axis) for axis in request.axes or AXES]
    mass, drag = _body(model, fit, axes, findings)
    makes = _thrusters(model, fit, findings)
    if not findings.estimates:
        raise RunError(
            f"{request.source}: the dive determines nothing: it moves too little, or the model "
            f"does not follow it. Fly the mission that `identify --mission` writes. {_CHECK}"
        )
    findings.details += _details(model, fit, sensed)
    findings.undetermined += _limits(model, fit, sensed)
    sections = {
        "body": body_values(log.scenario.vehicle.body, mass, drag),
        "thruster_models": makes,
    }
    findings.settings = {key: section for key, section in sections.items() if section}
    findings.panels += _panels(model, fit, sensed)
    return findings


def _fit(request: Request, model: DiveModel, sensed: list[Channel]) -> DiveFit:
    try:
        with np.errstate(over="raise", invalid="raise"), threadpool_limits(1):
            fit = fit_dive(model, sensed)
    except (np.linalg.LinAlgError, FloatingPointError):
        fit = None
    if fit is None or not fit.converged:
        raise RunError(
            f"{request.source}: the fit did not settle, so the model does not explain this dive. "
            f"{_CHECK} Leave out any contact with --start and --end."
        )
    return fit


def _body(
    model: DiveModel, fit: DiveFit, axes: list[int], findings: Findings
) -> tuple[dict[int, float], dict[int, float]]:
    """The scales on the file's mass and drag, by axis, where they are determined."""
    body = model.log.scenario.vehicle.body
    found: dict[str, dict[int, float]] = {"mass": {}, "drag": {}}
    for i in axes:
        speed, force = ("m/s", "N") if i < 3 else ("rad/s", "N m")
        inertia = ("mass", "kg") if i < 3 else ("inertia", "kg m²")
        for kind, place, name, stated, unit in (
            ("mass", at.MASS, f"effective {inertia[0]}", model.file.translation[0][i], inertia[1]),
            ("drag", at.DRAG, "quadratic drag", body.quadratic_drag[i], f"{force}/({speed})²"),
            ("drag", at.DRAG, "linear drag", body.linear_drag[i], f"{force}/({speed})"),
        ):
            scale, sigma = math.exp(fit.values[place][i]), fit.sigmas[place][i]
            if stated and sigma < WORST_BODY:
                found[kind][i], value = scale, scale * stated
                findings.estimates.append(Estimate(f"{AXES[i]} {name}", value, sigma * value, unit))
    for kind, scales in found.items():
        if scales:
            each = ", ".join(f"{AXES[i]} {scale:.2f}" for i, scale in scales.items())
            findings.details.append(f"{kind.capitalize()} over the file's: {each}.")
        if missing := [AXES[i] for i in axes if i not in scales]:
            findings.undetermined.append(
                f"The {kind} in {', '.join(missing)}: too little motion there stands out from the "
                "noise and the disturbances, so the file's values are kept."
            )
    if bare := [AXES[i] for i in axes if not (body.quadratic_drag[i] or body.linear_drag[i])]:
        findings.undetermined.append(
            f"Any drag in {', '.join(bare)}, where the file has none to scale. Give a rough value."
        )
    return found["mass"], found["drag"]


def _thrusters(model: DiveModel, fit: DiveFit, findings: Findings) -> dict[str, Any]:
    makes, found = model.thrusters.makes, {}
    values, sigmas = (x[at.THRUSTERS].reshape(-1, 2).tolist() for x in (fit.values, fit.sigmas))
    for (name, make), (scale, log_rate), errors in zip(makes.items(), values, sigmas, strict=True):
        knows_deadband = errors[0] < WORST_THRUSTER * max(scale, 1.0)
        knows_rate, rate = errors[1] < WORST_THRUSTER, make.rate * math.exp(log_rate)
        low, high = dead_zone(make)
        each_n = deadband_n(make, 1.0) - deadband_n(make, 0.0)
        for known, what, value, sigma, unit in (
            (knows_deadband, "deadband", deadband_n(make, scale), errors[0] * each_n, "N"),
            (
                knows_deadband,
                "dead zone",
                scale * (high - low),
                errors[0] * (high - low),
                "throttle",
            ),
            (knows_rate, "rate", rate, errors[1] * rate, "√N/(N s)"),
        ):
            if sigma and known:
                findings.estimates.append(Estimate(f"{name} {what}", value, sigma, unit))
            elif sigma:
                findings.undetermined.append(
                    f"The {what} of {name}: its thrusters reverse too seldom, or too gently."
                )
        found[name] = thruster_values(
            make, scale if knows_deadband else None, rate if knows_rate else None
        )
    return {name: entries for name, entries in found.items() if entries}


def _details(model: DiveModel, fit: DiveFit, sensed: list[Channel]) -> Iterator[str]:
    def stated(place: int, times: float = 1.0) -> str:
        return plus_minus(times * fit.values[place], times * fit.sigmas[place])

    log = model.log
    if log.scenario.vehicle.body.regimes:
        yield "Mass and drag are those of steady translation, as in the file."
    yield f"Further delay of the thrusters: {stated(at.DELAY, 1e3)} ms."
    if log.scenario.site.water.current_sigma_mps:
        east = at.CURRENT.start
        yield f"Current: east {stated(east)}, north {stated(east + 1)} m/s."
    east_n, north_n, up_n = _loads(model, fit)[:3].mean(axis=1)
    yield f"Mean unexplained force: east {east_n:.2f}, north {north_n:.2f}, up {up_n:.2f} N."
    yield f"Fitted from {log.offset_s:.0f} to {log.offset_s + log.span_s:.0f} s of the bag:"
    for channel, residual, weights in zip(sensed, fit.residuals, fit.weights, strict=True):
        name, unit = channel.label
        yield (
            f"  {name}: {len(residual)} measured, {np.sum(weights < 0.5)} outliers, "
            f"misfit {robust_sigma(residual):.2g} {unit} (noise {np.median(channel.sigma):.2g})"
        )


def _limits(model: DiveModel, fit: DiveFit, sensed: list[Channel]) -> Iterator[str]:
    pairs = zip(sensed, fit.residuals, strict=True)
    if poor := [c.label[0] for c, residual in pairs if robust_sigma(residual / c.sigma) > 2]:
        yield f"Why the misfit of {', '.join(poor)} is over twice the noise. Look at the plot."
    yield "The thrust itself: an error in the thrusters' newtons scales every mass and drag alike."
    regimes = " or between hover and translation," * bool(model.log.scenario.vehicle.body.regimes)
    yield (
        f"How drag divides between linear and quadratic,{regimes} which stays as in the file. "
        "The uncertainties take the model's form to be right."
    )


def _loads(model: DiveModel, fit: DiveFit) -> Any:
    return fit.loads * np.reshape(model.file.hover[0], (6, 1))


def _panels(model: DiveModel, fit: DiveFit, sensed: list[Channel]) -> Iterator[Panel]:
    offset_s, label = model.log.offset_s, "time, s"
    for channel, residual in zip(sensed, fit.residuals, strict=True):
        time_s, (name, unit) = channel.time_s + offset_s, channel.label
        style = "k," if channel.kind == "range" else "-"
        curves = [
            Curve("measured", time_s, channel.value, "."),
            Curve("fitted", time_s, channel.value - residual, style),
        ]
        yield Panel(f"The fit: {name}", label, unit, curves)
        yield Panel(f"What it leaves: {name}", label, unit, [Curve("", time_s, residual, ".")])
    time_s = offset_s + model.time_s[:-1]
    speeds = [Curve(axis, time_s, v) for axis, v in zip(AXES[:3], fit.path[6:9], strict=True)]
    yield Panel("Fitted speed through the water", label, "m/s", speeds)
    loads = zip(("east", "north", "up"), _loads(model, fit), strict=False)
    forces = [Curve(name, time_s[:: at.STEPS], load) for name, load in loads]
    yield Panel("Force that the model does not explain", label, "N", forces)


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
