"""How the fit of a dive went, in words and plots."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from moonpool.analysis.identify.dive import model as at
from moonpool.analysis.identify.dive.channels import Channel
from moonpool.analysis.identify.dive.fit import DiveFit
from moonpool.analysis.identify.dive.model import DiveModel
from moonpool.analysis.identify.dive.validation import HELD_OUT, PERIOD, Verdict
from moonpool.analysis.identify.findings import Findings, plus_minus
from moonpool.analysis.plots import Curve, Panel
from moonpool.analysis.robust import robust_sigma
from moonpool.signals import AXES


def describe(
    model: DiveModel, fit: DiveFit, sensed: list[Channel], verdicts: list[Verdict], into: Findings
) -> None:
    """Add the details, the limits and the plots."""
    into.details += [*_details(model, fit, sensed), *_judged(verdicts), *model.log.remarks]
    into.undetermined += _limits(model, fit, sensed)
    into.panels += _panels(model, fit, sensed, verdicts)


def _details(model: DiveModel, fit: DiveFit, sensed: list[Channel]) -> Iterator[str]:
    def stated(place: int, times: float = 1.0) -> str:
        return plus_minus(times * fit.values[place], abs(times) * fit.sigmas[place])

    log, prior_sigma = model.log, model.prior()[1]
    shown = fit.sigmas < prior_sigma / 2
    if log.scenario.vehicle.body.regimes:
        yield "Mass and drag are those of steady translation, as in the file."
    if log.scenario.site.water.current_sigma_mps:
        east = at.CURRENT.start
        yield f"Current: east {stated(east)}, north {stated(east + 1)} m/s."
    if shown[at.COMPASS]:
        yield f"The compass reads {stated(at.COMPASS, -180 / np.pi)}° more than the heading."
    if abs(fit.values[at.SAG]) > 2 * fit.sigmas[at.SAG]:
        kept = np.exp(-fit.values[at.SAG] / 2)
        yield (
            f"With every thruster at half its full thrust, they give {kept:.0%} of what the file "
            "says. Mass and drag include that loss, at this dive's usual effort."
        )
    if shown[at.RIGHTING]:
        yield f"Righting moment beyond the file's: {stated(at.RIGHTING)} N m/rad."
    east_n, north_n, up_n = _loads(model, fit)[:3].mean(axis=1)
    yield f"Mean unexplained force: east {east_n:.2f}, north {north_n:.2f}, up {up_n:.2f} N."
    if not fit.settled:
        yield "The search had not quite settled. Its last step is added to the uncertainties."
    yield f"Fitted from {log.offset_s:.0f} to {log.offset_s + log.span_s:.0f} s of the log:"
    for channel, residual, weights in zip(sensed, fit.residuals, fit.weights, strict=True):
        name, unit = channel.label
        yield (
            f"  {name}: {len(residual)} measured, {np.sum(weights < 0.5)} outliers, "
            f"residual {robust_sigma(residual):.2g} {unit} (noise {np.median(channel.sigma):.2g})"
        )


def _judged(verdicts: list[Verdict]) -> Iterator[str]:
    yield (
        f"Held out, and not fitted: {HELD_OUT * at.SEGMENT_S:g} s in every "
        f"{PERIOD * at.SEGMENT_S:g} s. RMS error in predicting them:"
    )
    yield f"  {'':18}{'the fit':>10}{'the file':>10}{'no model':>10}"
    for v in verdicts:
        yield f"  {', '.join(v.channel.label):18}{v.fitted:10.3g}{v.file:10.3g}{v.coasting:10.3g}"


def _limits(model: DiveModel, fit: DiveFit, sensed: list[Channel]) -> Iterator[str]:
    pairs = zip(sensed, fit.residuals, strict=True)
    if poor := [c.label[0] for c, residual in pairs if robust_sigma(residual / c.sigma) > 2]:
        yield f"Why the residual of {', '.join(poor)} is over twice the noise. Look at the plot."
    yield "The thrust itself: an error in the thrusters' newtons scales every mass and drag alike."
    regimes = " or between hover and translation," * bool(model.log.scenario.vehicle.body.regimes)
    yield f"How drag divides between linear and quadratic,{regimes} which stays as in the file."


def _loads(model: DiveModel, fit: DiveFit) -> Any:
    return fit.states[12:] * (np.exp(fit.values[at.MASS]) * model.file.hover[0])[:, None]


def _panels(
    model: DiveModel, fit: DiveFit, sensed: list[Channel], verdicts: list[Verdict]
) -> Iterator[Panel]:
    offset_s, label = model.log.offset_s, "time, s"
    for channel, residual in zip(sensed, fit.residuals, strict=True):
        time_s, (name, unit) = channel.time_s + offset_s, channel.label
        left = [Curve("fitted", time_s, residual, ".")] + [
            Curve("held out", v.channel.time_s + offset_s, v.residual, ".")
            for v in verdicts
            if v.channel.label == channel.label
        ]
        curves = [
            Curve("measured", time_s, channel.value, "."),
            Curve(
                "fitted", time_s, channel.value - residual, "k," if channel.kind == "range" else "-"
            ),
        ]
        yield Panel(f"The fit: {name}", label, unit, curves)
        yield Panel(f"What it leaves: {name}", label, unit, left)
    time_s = offset_s + model.time_s[:-1]
    speeds = [Curve(axis, time_s, v) for axis, v in zip(AXES[:3], fit.path[6:9], strict=True)]
    yield Panel("Fitted speed through the water", label, "m/s", speeds)
    loads = zip(("east", "north", "up"), _loads(model, fit), strict=False)
    forces = [Curve(name, time_s[:: at.STEPS], load) for name, load in loads]
    yield Panel("Force that the model does not explain", label, "N", forces)
