"""Newton's method converges quadratically only if every derivative is right."""

import numpy as np
import pytest

from moonpool.config.cable import Attachment, Cable, PointMass, Section, Solver, Water
from moonpool.tether import Clamp, Tether


@pytest.mark.parametrize("top_z", [-5.0, 3.0])
def test_four_more_digits_cost_at_most_one_more_iteration(top_z):
    section = Section(
        length_m=40,
        diameter_m=0.03,
        mass_kg_per_m=1.5,
        axial_stiffness_n=1e5,
        bending_stiffness_nm2=50,
        tangential_drag=0.1,
        tangential_added_mass=0.3,
        segments=12,
    )
    buoy = Attachment(from_end_m=10, mass_kg=3, weight_n=-20, drag_area_m2=(0.1, 0.2, 0.3))
    cable = Cable(sections=[section], attachments=[buoy], paid_out_m=30)
    rows = [(0, (0.8, 0, 0)), (60, (-0.5, 0.7, 0))]
    water = Water(current=[{"depth_m": d, "velocity_mps": v} for d, v in rows])
    sled, outlet = (
        PointMass(mass_kg=30, weight_n=200, drag_area_m2=0.1),
        Clamp((0, 0, -1), (1, 0, 0)),
    )
    times = np.arange(0, 20, 0.4)
    top = np.outer(1 - np.cos(0.5 * times), (2, -1.5, 0.3)) + np.array([0, 0, top_z])
    spent = []
    for tolerance in (1e-2, 1e-6):
        solver = Solver(tolerance=tolerance, min_step_s=1, max_step_s=1)
        tether = Tether(cable, top[0], sled, water=water, solver=solver, top_clamp=outlet)
        statics = tether.work[1]
        tether.run(times, top, length_m=30 + 0.01 * times**2)
        spent.append((tether.work[1] - statics) / tether.work[0])
    assert spent[0] < 3.5
    assert spent[0] < spent[1] <= spent[0] + 1
