"""Problems with known answers. Each function returns what the solver gave and what theory does."""

import math

import numpy as np
from scipy.optimize import brentq, fsolve
from scipy.special import jn_zeros

from moonpool.config.cable import Cable, PointMass, Section, Solver, Water
from moonpool.tether import Clamp, Tether

G = 9.80665
VACUUM = Water(density_kg_per_m3=0)
WIRE = {"diameter_m": 0.02, "mass_kg_per_m": 1.0, "axial_stiffness_n": 1e7}


def cable(length_m, **changes):
    return Cable(sections=[Section(length_m=length_m, **{**WIRE, **changes})])


def frequency(times, signal):
    """In rad/s, from the first and last upward crossings of zero."""
    i = np.flatnonzero((signal[:-1] < 0) & (signal[1:] >= 0))
    crossings = times[i] - signal[i] * (times[i + 1] - times[i]) / (signal[i + 1] - signal[i])
    return 2 * math.pi * (len(i) - 1) / (crossings[-1] - crossings[0])


def _ring(tether, axis, size, period):
    """Shift the top over one period, which leaves mostly the first mode, and watch the far end."""
    times = np.linspace(0, 12 * period, 2401)
    top = np.tile(tether.shape_m[-1], (len(times), 1))
    top[:, axis] += 0.5 * size * (1 - np.cos(math.pi * np.minimum(times / period, 1)))
    rest = tether.shape_m[0, axis] + size
    return frequency(times[200:], tether.run(times, top).end_m[200:, axis] - rest)


def elastic_catenary():
    """Horizontal and vertical force at the top of a line that stretches by 1 % (Irvine 1981)."""
    length, ea, span, rise = 100.0, 1e5, 90.0, 30.0

    def miss(force):
        h, top = force
        low = top - G * length
        x = h * length / ea + h / G * (math.asinh(top / h) - math.asinh(low / h))
        z = (top + low) * length / (2 * ea) + (math.hypot(h, top) - math.hypot(h, low)) / G
        return x - span, z - rise

    line = cable(length, axial_stiffness_n=ea)
    tether = Tether(line, (0.6 * span, 0.8 * span, rise), (0, 0, 0), water=VACUUM)
    x, y, z = -tether.top_force_n
    return np.array([math.hypot(x, y), z]), fsolve(miss, (500, 700))


def hanging_chain_frequency():
    exact = 0.5 * jn_zeros(0, 1)[0] * math.sqrt(G / 10)
    return _ring(Tether(cable(10), (0, 0, 0), water=VACUUM), 0, 0.01, math.tau / exact), exact


def axial_frequency():
    """A mass on a heavy rod: βL·tan βL is the rod's mass over the end's."""
    root = brentq(lambda x: x * math.tan(x) - 2000 / 1000, 0.1, 1.5)
    exact = root / 2000 * math.sqrt(1e7)
    tether = Tether(
        cable(2000), (0, 0, 0), PointMass(mass_kg=1000, weight_n=1000 * G), water=VACUUM
    )
    return _ring(tether, 2, 0.01, math.tau / exact), exact


def critical_tow_angle():
    """A bare cable tows straight, where normal drag balances the normal part of its weight."""
    weight, drag = 5.0, 0.5 * 1025 * 0.02 * 1.2 * 2.0**2
    tether = Tether(cable(300, weight_n_per_m=weight), (0, 0, -1), tow_mps=(1.2, -1.6, 0))
    x, y, z = tether.shape_m[-1] - tether.shape_m[0]
    exact = brentq(lambda a: drag * math.sin(a) ** 2 - weight * math.cos(a), 0, 1.5)
    return math.atan2(z, math.hypot(x, y)), exact


def _cantilever(load_n):
    beam = cable(2.0, bending_stiffness_nm2=100.0, weight_n_per_m=0)
    root = Clamp((1, 0, 0), (0, 1, 0))
    return Tether(beam, (0, 0, -10), end_force_n=(0, 0, -load_n), top_clamp=root)


def cantilever():
    """Deflection of the tip, and moment at the root."""
    beam = _cantilever(0.5)
    found = [-10 - beam.shape_m[0, 2], beam.top_moment_nm[1]]
    return np.array(found), np.array([0.5 * 2.0**3 / (3 * 100.0), 0.5 * 2.0])


def elastica():
    """Reach and drop of a cantilever's tip with PL²/EI = 2, by quadrature of the first integral."""
    u = (np.arange(20000) + 0.5) / 20000

    def along(tip):
        angle = tip * (1 - u**2)
        return angle, 2 * tip * u / np.sqrt(2 * 0.5 * (math.sin(tip) - np.sin(angle))) / len(u)

    angle, ds = along(brentq(lambda tip: along(tip)[1].sum() - 2.0, 0.1, 1.5))
    x, _, z = _cantilever(50.0).shape_m[0]
    return np.array([x, -10 - z]), np.array([np.cos(angle) @ ds, np.sin(angle) @ ds])


def twisted(turns, *, tension_n, length_m=10.0, seconds=20.0, nudge_m=0.0):
    """A shaft between two clamps, after its top has been turned."""
    shaft = cable(
        length_m,
        bending_stiffness_nm2=9.0,
        torsional_stiffness_nm2=14.4,
        weight_n_per_m=nudge_m,
        axial_stiffness_n=1e4,
    )
    far = Clamp((1, 0, 0), (0, 1, 0))
    ends = (length_m * (1 + tension_n / 1e4), 0, -50), (0, 0, -50)
    tether = Tether(shaft, *ends, far_clamp=far, top_clamp=Clamp((-1, 0, 0), (0, 1, 0)))
    for tick in range(round(seconds / 0.05)):
        angle = math.tau * turns * min(tick / 100, 1)
        top = Clamp((-1, 0, 0), (0, math.cos(angle), math.sin(angle)))
        tether.step(0.05, far_clamp=far, top_clamp=top)
    return tether


def shaft_twist():
    tether = twisted(2.5, tension_n=200)
    torque = 14.4 * math.tau * 2.5 / 10
    return np.array([tether.far_moment_nm[0], tether.top_moment_nm[0]]), np.array([torque, -torque])


CLOSED_FORMS = (
    elastic_catenary,
    hanging_chain_frequency,
    axial_frequency,
    critical_tow_angle,
    cantilever,
    elastica,
    shaft_twist,
)


def orders_in_time():
    """The orders seen as the step halves, on a sled swung in three dimensions."""
    ends, one_step_a_row = [], Solver(tolerance=1e-6, min_step_s=1, max_step_s=1)
    for steps in (100, 200, 400, 800, 1600):
        times = np.linspace(0, 20, steps + 1)
        top = np.outer(np.sin(0.15 * times) ** 4, (6, 0, -1))
        top[:, 1] = 3 * np.sin(0.1 * times) ** 4
        sled = PointMass(mass_kg=200, weight_n=1500, drag_area_m2=0.3)
        line = cable(50, axial_stiffness_n=1e5, bending_stiffness_nm2=5, segments=10)
        tether = Tether(line, (0, 0, -5), sled, solver=one_step_a_row)
        ends.append(tether.run(times, top - (0, 0, 5)).end_m[:: steps // 100])
    changes = np.linalg.norm(np.diff(ends, axis=0), axis=(1, 2))
    return np.log2(changes[:-1] / changes[1:])
