"""Cases from other programs, from measurements and from the literature."""

import math

import numpy as np

from moonpool.config.cable import Cable, PointMass, Section
from moonpool.config.shipped import find
from moonpool.tether import Clamp, Tether, read_model, start

MOORDYN_CASES = ("mangus_move", "argo_heave", "autec_turn")
ORCAFLEX_STATIC_N = {"WD0050": 991.6e3, "WD0200": 2065.4e3}
DELAYS_S = {500: 7.0, 1000: 12.0, 2500: 27.0}
"""Triantafyllou and Hover (1990), Figure 7."""
STIFFNESSES_N = (0.45e6, 4.5e6, 45e6)
UMBILICAL = {
    "diameter_m": 0.03332,
    "mass_kg_per_m": 1025 * math.pi * 0.03332**2 / 4,
    "axial_damping_ns": 437,
    "bending_stiffness_nm2": 11920,
    "torsional_stiffness_nm2": 1.0,
}
"""Prabhakar (2005), Tables 4.1 and 4.3."""


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def follow(model, top):
    return start(model, top[0, 1:]).run(top[:, 0], top[:, 1:])


def against_moordyn(data, name):
    """The far end's largest distance from MoorDyn's, and the RMS relative error in top tension."""
    stem = data / "cable" / "moordyn" / name
    response = follow(read_model(f"{stem}.txt"), table(f"{stem}_top.csv"))
    reference = table(f"{stem}_ref.csv")
    distance = np.linalg.norm(response.end_m[1:] - reference[:, 1:4], axis=1).max()
    return distance, np.sqrt(np.mean((response.top_tension_n[1:] / reference[:, 4] - 1) ** 2))


def delay(length_m):
    """How long MANGUS takes to reach 1 % of the ship's step in speed."""
    model = read_model(find("tether", "mangus"))
    section = model.cable.sections[0].model_copy(update={"length_m": length_m})
    times = np.arange(0, 40, 0.1)
    tether = Tether(Cable(sections=[section]), (0, 0, -2), model.end_body)
    response = tether.run(times, np.outer(times, (0.5, 0, 0)) - (0, 0, 2))
    return times[np.argmax(response.end_mps[:, 0] >= 0.005)]


def chalmers_chain(data):
    """The mean peak tension in the model and in the tank, and the model's least tension."""
    folder = data / "cable" / "chalmers"
    response = follow(read_model(folder / "chain_fast.txt"), table(folder / "chain_fast_top.csv"))
    measured = np.loadtxt(folder / "lindahl_expData.dat")[:, 1].reshape(-1, 1250).max(axis=1)
    peaks = response.top_tension_n[501:].reshape(-1, 125).max(axis=1)
    return peaks.mean(), measured.mean(), response.least_tension_n.min()


def orcaflex_static(data, depth):
    model = read_model(data / "cable" / "orcaflex" / f"{depth}_Chain.txt")
    return start(model, (0, 0, 0)).top_tension_n


def taut_payout(stiffness_n):
    """Prabhakar 4.6.1: 30 s out and 30 s in at 0.5 m/s, with 2 s to start and 4 s to reverse.

    Returns the largest departure of any tension from the steady value that weight and drag give,
    over that value, and the number of segments at the start, the turn and the end.
    """
    section = Section(length_m=25, segments=10, axial_stiffness_n=stiffness_n, **UMBILICAL)
    weight, area = (50 - 1025 * math.pi * 0.1**3 / 6) * 9.80665, math.pi * 0.1**2 / 4
    depressor = PointMass(mass_kg=50, weight_n=weight, drag_area_m2=area)
    tether = Tether(Cable(sections=[section], paid_out_m=5), (0, 0, -1), depressor)
    worst, counts = 0.0, []
    for time in np.arange(12000) * 0.005:
        starting = 0.5 * (1 - math.cos(math.pi * min(time / 2, 1)))
        rate = 0.5 * starting * math.cos(math.pi * min(max((time - 28) / 4, 0), 1))
        tether.step(0.005, payout_mps=rate)
        tensions = tether.tensions_n
        counts.append(len(tensions))
        if 3 < time < 28 or time > 33:
            pressure = 0.5 * 1025 * rate * abs(rate)
            skin = pressure * math.pi * 0.03332 * section.tangential_drag * tether.length_m
            low, high = weight - pressure * area, weight - pressure * area - skin
            off = abs(tether.top_tension_n - high), abs(tensions[0] - low)
            worst = max(worst, *off, np.ptp(tensions) - abs(skin))
    return worst / weight, (counts[0], max(counts), counts[-1])


def slack_payout(**changes):
    """Prabhakar 4.6.2: 60 m paid out at 1 m/s into 80 m of slack, neutral cable, level and still.

    A side force, removed at the start, bends the cable about as in Table 4.4. The thesis gives
    no tangential drag. Returns how far the tip moved, and the width of the lobe.
    """
    given = {"length_m": 150, "segments": 75, "axial_stiffness_n": 4.5e6, **UMBILICAL}
    section = Section(**{**given, **changes})
    side_n = -1.17 * section.bending_stiffness_nm2 / 11920
    line, outlet = Cable(sections=[section], paid_out_m=80), Clamp((0, 1, 0), (1, 0, 0))
    tether = Tether(line, (0, 0, -5), end_force_n=(side_n, 0, 0), top_clamp=outlet)
    before = tether.shape_m
    tether.step(60, payout_mps=1, end_force_n=(0, 0, 0))
    return np.linalg.norm(tether.shape_m[0] - before[0]), tether.shape_m[:, 0].max()
