import numpy as np
import pytest

from moonpool.tether import Clamp, Tether
from tether.closed_forms import CLOSED_FORMS, cable, orders_in_time, twisted


@pytest.mark.parametrize("problem", CLOSED_FORMS)
def test_within_one_percent_of_theory(problem):
    found, exact = problem()
    assert found == pytest.approx(exact, rel=0.01)


def test_second_order_in_time():
    assert orders_in_time() == pytest.approx(2, abs=0.05)


def test_a_shaft_buckles_only_beyond_greenhills_torque():
    critical_turns = 8.99 * 9.0 / 14.4 / (2 * np.pi)
    under, over = (
        np.ptp(twisted(part * critical_turns, tension_n=0, nudge_m=1e-5, seconds=90).shape_m[:, 1])
        for part in (0.95, 1.1)
    )
    assert under < 1e-3 < 0.01 < over


def test_twist_counts_from_the_clamps_at_the_start():
    shaft = cable(10, bending_stiffness_nm2=9, torsional_stiffness_nm2=20, weight_n_per_m=0)
    far, top = Clamp((2, 0, 0), (1, 3, 0)), Clamp((-1, 0, 0), (0, 1, 0))
    tether = Tether(shaft, (10, 0, -5), (0, 0, -5), far_clamp=far, top_clamp=top)
    tether.step(0.1, far_clamp=far, top_clamp=Clamp((-1, 0, 0), (0, 0, 1)))
    assert tether.far_moment_nm == pytest.approx([20 * np.pi / 2 / 10, 0, 0], abs=1e-6)
