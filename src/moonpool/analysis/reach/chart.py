"""A map of holds: its places, its table and its picture."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from moonpool.analysis.reach.holding import Hold, Holding
from moonpool.config.mission import Place
from moonpool.config.output import replacing
from moonpool.errors import InputError
from moonpool.tables.table import table_writer

MARGIN = 1.15
"""The map reaches this far beyond the length paid out, so that it shows its own edge."""


def grid(
    holding: Holding, depth_m: float, heading_deg: float, count: int, radius_m: float | None
) -> list[Place]:
    """About `count` places on a square grid, within a circle around the top."""
    east_m, north_m, up_m = holding.top_m.tolist()
    if radius_m is None:
        squared = (MARGIN * holding.length_m) ** 2 - (depth_m + up_m) ** 2
        if squared <= 0:
            raise InputError(
                f"--depth {depth_m:g}: {holding.length_m:g} m of tether is paid out, which does "
                "not reach it. Raise tether.cable.paid_out_m, or give --radius."
            )
        radius_m = math.sqrt(squared)
    spacing_m = float(f"{radius_m * math.sqrt(math.pi / count):.2g}")
    steps = range(-int(radius_m / spacing_m), int(radius_m / spacing_m) + 1)
    return [
        Place(
            east_m=round(east_m + i * spacing_m, 6),
            north_m=round(north_m + j * spacing_m, 6),
            depth_m=depth_m,
            heading_deg=heading_deg,
        )
        for j in steps
        for i in steps
        if math.hypot(i, j) * spacing_m <= radius_m
    ]


def save_table(path: Path, maps: Sequence[Sequence[Hold]]) -> None:
    with table_writer(path, Hold._fields) as write:
        for hold in (hold for holds in maps for hold in holds):
            write((*hold[:3], *(float(f"{value:.5g}") for value in hold[3:])))


def save_picture(path: Path, maps: Sequence[Sequence[Hold]], holding: Holding) -> None:
    """For each depth: the thrust needed as paid out and at best, and the best length."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(17, 5 * len(maps)), layout="constrained")
    for holds, row in zip(maps, figure.subplots(len(maps), 3, squeeze=False), strict=True):
        east, north, depth, fraction, _, _, best_m, least = np.array(holds).T
        flow = holding.current(-depth[0])
        panels = (
            (f"Share of thrust with {holding.length_m:g} m out", fraction, fraction),
            ("Share of thrust with the best length", least, least),
            ("Best length (m)", np.where(least <= 1, best_m, np.nan), least),
        )
        for axes, (title, values, needed) in zip(row, panels, strict=True):
            style = {"cmap": "cividis"} if values is not needed else {"vmin": 0, "vmax": 1}
            (easts, i), (norths, j) = (np.unique(x, return_inverse=True) for x in (east, north))
            image = np.full((len(norths), len(easts)), np.nan)
            image[j, i] = 1.0
            axes.pcolormesh(easts, norths, image, cmap="Greys", vmin=0, vmax=4)
            image = np.full_like(image, np.nan)
            image[j, i] = np.where(needed <= 1, values, np.nan)
            figure.colorbar(axes.pcolormesh(easts, norths, image, **style), ax=axes, shrink=0.85)
            axes.plot(*holding.top_m[:2], "r^", label="top of the tether")
            axes.plot([], [], "s", color="0.8", label="cannot be held")
            if speed := math.hypot(*flow[:2]):
                tail = 0.1 - 0.06 * flow[0] / speed, 0.1 - 0.06 * flow[1] / speed
                head = 0.2 - tail[0], 0.2 - tail[1]
                axes.annotate("", head, tail, "axes fraction", arrowprops={"arrowstyle": "->"})
                axes.text(0.02, 0.01, f"{speed:.2f} m/s", transform=axes.transAxes)
            axes.set(title=f"{title}, {depth[0]:g} m deep", xlabel="east (m)", ylabel="north (m)")
            axes.set_aspect("equal")
        row[0].legend(loc="upper right", fontsize="small")
    with replacing(path) as partial:
        figure.savefig(partial, format="png", dpi=100)
