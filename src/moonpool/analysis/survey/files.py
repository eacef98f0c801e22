"""What a survey writes: a report, a site file and plots."""

import textwrap
from pathlib import Path

import numpy as np

from moonpool.analysis.plots import Curve, Panel
from moonpool.analysis.survey.beacons import Survey
from moonpool.config.output import replacing
from moonpool.config.scenario import SiteFile
from moonpool.config.schema import validate
from moonpool.config.yaml_file import dump_yaml

ASSUMED_PERIOD_S = 1.0


def describe(result: Survey) -> list[str]:
    measured, fit = result.measured, result.fit
    width = max(6, *map(len, measured.ids))
    lines = [f"{'beacon':{width}} {'x, m':>12} {'y, m':>12} {'z, m':>10}   1 sigma, m"]
    for name, (x, y, z), sigma in zip(measured.ids, _rounded(result), result.sigma_m, strict=True):
        sigmas = ", ".join(f"{value:.2g}" for value in sigma)
        lines.append(f"{name:{width}} {x:12.3f} {y:12.3f} {z:10.3f}   {sigmas}")
    lines.append(f"{'leg':{2 * width + 3}}  ranges  outliers  residual, m: median      worst")
    for name, rows in _groups(result).items():
        residual = fit.residual_m[rows]
        lines.append(
            f"{name:{2 * width + 3}}  {len(rows):6}  {(~fit.kept[rows]).sum():8}  "
            f"{np.median(residual):+19.4f} {residual[np.abs(residual).argmax()]:+10.4f}"
        )
    lines.append(f"Range noise {fit.noise_m:.2g} m{', assumed' * result.noise_is_assumed}.")
    if result.scale_sigma:
        lines.append(f"Range scale {fit.scale:.5f} ± {result.scale_sigma:.5f}.")
    return lines + textwrap.wrap(result.frame, 96)


def write_site(path: Path, result: Survey, base: SiteFile | None, sound_speed_mps: float) -> None:
    """Write `base` with the new beacons, headed by the report as a comment."""
    site = (base or SiteFile(name=path.stem)).model_dump(mode="json", exclude_unset=True)
    speed_mps = sound_speed_mps / result.fit.scale
    water = site.setdefault("water", {})
    water["sound_speed_mps"] = round(speed_mps, 2)
    if result.scale_sigma:
        water["sound_speed_sigma_mps"] = round(speed_mps * result.scale_sigma / result.fit.scale, 2)
    notes = describe(result) + [f"Warning: {warning}" for warning in result.warnings]
    if not site.get("net"):
        site["net"] = {"period_s": ASSUMED_PERIOD_S, "noise_m": float(f"{result.fit.noise_m:.2g}")}
        notes.append("net.period_s is assumed. Set it to the time from one ping to the next.")
    if origin := result.measured.origin:
        site["origin"] = origin.model_dump(mode="json")
    placed = zip(result.measured.ids, _rounded(result), strict=True)
    site["net"]["beacons"] = [{"id": name, "position_m": place} for name, place in placed]
    site = {"format": validate(SiteFile, site, str(path)).format, **site}
    with replacing(path) as partial:
        partial.write_text("".join(f"# {note}\n" for note in notes) + dump_yaml(site), "utf-8")


def panels(result: Survey) -> list[Panel]:
    measured, fit = result.measured, result.fit
    marks = [(name, x, y) for name, (x, y, _) in zip(measured.ids, _rounded(result), strict=True)]
    if measured.boat_m.size:
        plan = Curve("boat", measured.boat_m[:, 0], measured.boat_m[:, 1], ".")
    else:
        legs = fit.points_m[np.unique(np.sort(measured.legs.ends), axis=0)]
        x, y, _ = np.pad(legs, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 3).T
        plan = Curve("measured legs", x, y)
    kept = {name: np.compress(fit.kept[rows], rows) for name, rows in _groups(result).items()}
    residuals = [
        Curve(name if len(kept) <= 12 else "", measured.legs.range_m[r], fit.residual_m[r], ".")
        for name, r in kept.items()
    ]
    return [
        Panel("Net", "x, m", "y, m", [plan], True, marks),
        Panel("Residuals, without outliers", "range, m", "measured less fitted, m", residuals),
    ]


def _rounded(result: Survey) -> list[list[float]]:
    return [[round(value, 4) + 0.0 for value in place] for place in result.beacons_m.tolist()]


def _groups(result: Survey) -> dict[str, list[int]]:
    """The rows of each leg, the boat being one end of all its ranges."""
    ids = result.measured.ids
    groups: dict[str, list[int]] = {}
    for row, (a, b) in sorted(
        enumerate(np.sort(result.measured.legs.ends).tolist()), key=lambda r: r[1]
    ):
        groups.setdefault(f"{ids[a]} - {ids[b] if b < len(ids) else 'boat'}", []).append(row)
    return groups
