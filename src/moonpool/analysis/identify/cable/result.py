"""`identify` for a cable: reduced models, compared on a run that they were not fitted to."""

import math
from pathlib import Path

import numpy as np

from moonpool.analysis.identify.cable import fit as cable_fit
from moonpool.analysis.identify.cable.fit import DEAD_TIME, NONLINEAR_EIGHTH, Fitted, Run
from moonpool.analysis.identify.cable.log import names_a_ship, read_runs
from moonpool.analysis.identify.findings import Estimate, Findings, Request
from moonpool.analysis.plots import Curve, Panel
from moonpool.config.deep import MAX_DELAY_PERIODS, Deep, DelayModel, Law, Links
from moonpool.config.loading import read_scenario
from moonpool.config.scenario import Scenario
from moonpool.config.shipped import shipped_names
from moonpool.config.tow import Ship
from moonpool.control.ship.cable_filter import STEPS_PER_SWING
from moonpool.control.ship.command import ShipCommand
from moonpool.control.ship.laws.dahlin import Dahlin
from moonpool.control.ship.link_model import Chain, Nodes, swing_s, trail
from moonpool.control.ship.setup import ControlledPoint
from moonpool.errors import InputError

KNOT_MPS = 0.5
"""The ship's top speed in a trial (Hover 1989, 6.1)."""
STEP_M = 50.0
"""The step of the ship's set-point (Prabhakar 2005, 5.7.1)."""
_STEPS = 1500
_WORST_SHARE = 0.7
"""A model whose error is more than this share of the point's own velocity explains nothing."""
_DEAD_TIME_VALUES = (("second_order_s2", "s²"), ("first_order_s", "s"), ("delay_s", "s"))
_LINK_VALUES = (
    ("node_drag_s2_per_m", "s²/m"),
    ("end_drag_s2_per_m", "s²/m"),
    ("node_mass_s2", "s²"),
    ("end_mass_s2", "s²"),
)
LEAST_GAIN_MARGIN = 2.0
"""The least gain margin that a choice of λ must leave. Assumed."""
MOST_NOISE_MPS = 0.03
"""The largest ship speed that the noise of one fix may command. Assumed."""
_MOVE_S = 200.0
"""The trial move takes the ship this long, as does Hover's (1989, 4.2)."""
_MOST_PERIODS = 1000


def accepts(request: Request) -> bool:
    """Whether the input is a scenario, or a table with a ship's track."""
    return _is_scenario(request.source) or names_a_ship(Path(request.source))


def identify(request: Request) -> Findings:
    """Fit the reduced models, and derive the deep controller's settings."""
    if _is_scenario(request.source):
        return _from_scenario(read_scenario(request.source, {}))
    return _from_log(Path(request.source), request)


def _is_scenario(source: str) -> bool:
    path = Path(source)
    if path.exists():
        return path.is_file() and path.suffix.lower() in (".yaml", ".yml")
    return source in shipped_names("scenario")


def _from_scenario(scenario: Scenario) -> Findings:
    # Not at the top: a log needs no cable solver.
    from moonpool.analysis.identify.cable import trials
    from moonpool.analysis.identify.cable.spectral import Spectral

    model, ship = trials.controlled_model(scenario), scenario.ship
    spectral, speed_mps = Spectral(model), min(ship.speed_mps, KNOT_MPS)
    step_s = float(f"{np.clip(spectral.transit_s / 10, 0.25, 5):.1g}")
    fitted, held_out = (
        trials.trial(model, step_s, cable_fit.hover_input(_STEPS * step_s, step_s, speed_mps, seed))
        for seed in (2 * scenario.seed + 1, 2 * scenario.seed + 2)
    )
    title = f"{scenario.name}: {spectral.length_m:.0f} m of cable, in still water"
    flow_mps, in_flow = trials.mean_flow_mps(scenario, spectral.length_m), None
    if flow_mps:  # drag is then far greater, and a linear model of still water far too quick
        slow_s = 2.5 * step_s
        track_m = cable_fit.hover_input(_STEPS * slow_s, slow_s, speed_mps, 2 * scenario.seed + 1)
        run = trials.trial(model, slow_s, track_m, flow_mps)
        in_flow = flow_mps, cable_fit.fit_dead_time(run, ship.lag_s)
    findings = _compare(title, fitted, held_out, scenario, spectral.taper, in_flow)
    errors = [
        run.errors(spectral.run(step_s, np.outer(run.ship_m, (1, 0, 0)))[:, :1])
        for run in (fitted, held_out)
    ]
    findings.details.insert(findings.details.index(""), _row("spectral (not fitted)", *errors))
    track_m = trials.stepped(STEP_M, ship.lag_s, step_s, _STEPS * step_s)
    step = trials.trial(model, step_s, track_m)
    on_step = cable_fit.fit_dead_time(step, ship.lag_s)
    second, first, delay_s = on_step.values
    findings.details.append(
        f"Fitted to a {STEP_M:g} m step of the set-point instead: exp(−{delay_s:.0f} s) / "
        f"({second:.4g} s² + {first:.4g} s + 1), within {on_step.errors(step)[1]:.2f} m RMS."
    )
    towed = Spectral(model, (*ship.way_mps, 0.0)) if any(ship.way_mps) else spectral
    findings.details += trials.resonance(towed)
    findings.panels.append(_positions(f"A {STEP_M:g} m step", step, {DEAD_TIME: on_step}))
    return findings


def _from_log(path: Path, request: Request) -> Findings:
    stored = path.with_name("config.yaml")
    source = request.vehicle or (stored if path.name == "track.csv" and stored.is_file() else None)
    scenario = read_scenario(source, {}) if source else None
    point = ControlledPoint.of(scenario.vehicle, scenario.tether) if scenario else None
    node_first = bool(point and point.transponder)
    fitted, held_out, column = read_runs(path, request, node_first)
    findings = _compare(f"{path}: {column} behind ship_x_m", fitted, held_out, scenario)
    if scenario is None:
        ship = Ship()
        findings.settings["ship"] = {"lag_s": ship.lag_s}
        findings.undetermined.append(
            f"The ship's lag behind its set-point, which is part of deep.model: {ship.lag_s:g} s "
            "is assumed. Give a scenario that states it, with --vehicle."
        )
    return findings


def _compare(
    title: str,
    fitted: Run,
    held_out: Run,
    scenario: Scenario | None,
    taper: float | None = None,
    in_flow: tuple[float, Fitted] | None = None,
) -> Findings:
    ship, deep = (scenario.ship, scenario.deep) if scenario else (Ship(), Deep())
    noise_m = ControlledPoint.of(scenario.vehicle, scenario.tether).noise_m if scenario else 0.0
    models = cable_fit.fit_all(fitted, ship.lag_s, taper)
    flow_mps, linear = in_flow or (0.0, models[DEAD_TIME])
    if models[NONLINEAR_EIGHTH].errors(fitted)[0] > _WORST_SHARE * fitted.rms_speed_mps:
        raise InputError(
            f"{title}: no model of a cable explains this motion. Check that both tracks are in "
            "metres in one frame, and that the vehicle was not under its own thrust."
        )
    model = cable_fit.delay_model(linear)
    links = cable_fit.link_model(models[NONLINEAR_EIGHTH], taper)
    if model.delay_s > MAX_DELAY_PERIODS * deep.period_s:
        raise InputError(f"{title}: the dead time is {model.delay_s:g} s. Raise deep.period_s.")
    lambda_s, law = choose_lambda(model, links, ship, deep, flow_mps, noise_m)
    findings = Findings(title, destination="the scenario")
    for key, form, values in (
        ("model", linear, _DEAD_TIME_VALUES),
        ("links", models[NONLINEAR_EIGHTH], _LINK_VALUES),
    ):
        found = zip(values, form.values, form.sigmas, strict=False)
        findings.estimates += [Estimate(f"{key}.{k}", v, s, unit) for (k, unit), v, s in found]
    if vague := [e.name for e in findings.estimates if not 0 < e.sigma < e.value]:
        findings.undetermined.append(
            f"{', '.join(vague)}, each taken alone. The table shows how well they serve together."
        )
    findings.details = [
        f"{'RMS error':30}{'fitted run':>19}{'another run':>19}",
        f"{'':30}" + f"{'m/s':>11}{'m':>8}" * 2,
        *(_row(name, m.errors(fitted), m.errors(held_out)) for name, m in models.items()),
        "",
        f"With λ = {lambda_s:g} s, Dahlin's and Smith's loops are {law.tolerance}.",
    ]
    if in_flow:
        findings.details.append(f"deep.model is fitted in the scenario's flow, {flow_mps:.2g} m/s.")
    written = {"model": model.model_dump(), "lambda_s": lambda_s}
    findings.settings = {"deep": {**written, "links": links.model_dump(mode="json")}}
    best = {name: models[name] for name in (DEAD_TIME, NONLINEAR_EIGHTH)}
    findings.panels = [
        _positions("The fitted run", fitted, best),
        _positions("Another run", held_out, best),
        _velocity_errors(held_out, models),
    ]
    return findings


def _row(name: str, *errors: tuple[float, float]) -> str:
    return f"  {name:28}" + "".join(f"{speed:11.4f}{place:8.2f}" for speed, place in errors)


def _along(run: Run, track_m: Nodes) -> Nodes:
    """The component of a track along the ship's principal direction of travel."""
    squared = np.sum((run.ship_m - run.ship_m.mean()) ** 2 + 0j)
    return np.asarray((track_m * np.exp(-0.5j * np.angle(squared))).real)


def _positions(title: str, run: Run, models: dict[str, Fitted]) -> Panel:
    point_m = run.point_m[run.scored]
    tracks = {"ship": run.ship_m[run.scored], "controlled point": point_m}
    tracks |= {n: point_m + run.position_error(m.track(run))[:, 0] for n, m in models.items()}
    curves = [
        Curve(name, run.time_s[run.scored], _along(run, track), "--" if name in models else "-")
        for name, track in tracks.items()
    ]
    return Panel(title, "time, s", "position, m", curves)


def _velocity_errors(run: Run, models: dict[str, Fitted]) -> Panel:
    curves = [
        Curve(name, run.time_s[run.scored], _along(run, run.velocity_error(m.track(run))[:, 0]))
        for name, m in models.items()
    ]
    return Panel("Errors on the other run", "time, s", "velocity, m/s", curves)


def choose_lambda(
    model: DelayModel, links: Links, ship: Ship, deep: Deep, flow_mps: float, noise_m: float
) -> tuple[float, Law]:
    """The λ of least time-weighted error in a trial move, within margin and noise limits.

    The linear model cannot make this choice: small motions have far less drag.
    """
    from moonpool.control.ship.design import design_law  # it imports `control`

    slow_s = model.first_order_s + model.delay_s + math.sqrt(model.second_order_s2)
    periods = min(math.ceil((6 * slow_s + _MOVE_S) / deep.period_s), _MOST_PERIODS)
    trials = []
    for share in np.geomspace(0.08, 1.0, 9):
        lambda_s = float(f"{max(share * slow_s, deep.period_s):.2g}")
        law = design_law(model, deep.period_s, lambda_s, deep.order)
        jitter_mps = law.numerator[0] * noise_m / max(ship.lag_s, deep.period_s)
        unfit = law.tolerance.most_gain < LEAST_GAIN_MARGIN or jitter_mps > MOST_NOISE_MPS
        trials.append((unfit, _cost(law, links, ship, deep, periods, flow_mps), lambda_s, law))
    return min(trials, key=lambda trial: trial[:3])[2:]


def _cost(law: Law, links: Links, ship: Ship, deep: Deep, periods: int, flow_mps: float) -> float:
    steps = math.ceil(deep.period_s * STEPS_PER_SWING / swing_s(links))
    chain, goal_m = Chain.of(links, deep.period_s / steps), _MOVE_S * min(ship.speed_mps, 0.5)
    command = ShipCommand(ship.model_copy(update={"way_mps": (0, 0)}), deep, 0j)
    dahlin, cost = Dahlin(law, 0j, 0j), 0.0
    position = -trail(links)[:, None] * flow_mps**2
    flow, start_m = np.full_like(position, flow_mps), position[-1, 0]
    for period in range(periods):
        dahlin.correct(position[-1, 0] - start_m, 0.0)
        command.steer(command.velocity_for(dahlin.want(goal_m)), math.inf, goal_m)
        for step in range(steps):
            ship_m = command.position_m + command.velocity_mps * step * chain.step_s
            chain.step(position, flow, ship_m.real, -flow_mps)
        dahlin.advance(
            command.finish(command.position_m + command.velocity_mps * deep.period_s, True)
        )
        cost += period * abs(position[-1, 0] - start_m - goal_m)
    return cost
