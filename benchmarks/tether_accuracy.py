"""The cable solver's errors against theory, other programs and measurements.

Usage: python benchmarks/tether_accuracy.py [RANDOM_LINES]

The comparisons with data need MOONPOOL_DATA, as the tests do.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from moonpool.errors import RunError

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test"))
from tether import closed_forms, published, random_lines  # noqa: E402


def theory():
    for problem in closed_forms.CLOSED_FORMS:
        found, exact = problem()
        print(f"{problem.__name__}: off by {np.max(abs(found / exact - 1)):.3%}")
    print("orders in time:", closed_forms.orders_in_time().round(3))
    for length, delay in published.DELAYS_S.items():
        print(f"delay on {length} m: {published.delay(length):.1f} s (published: {delay:g})")
    for stiffness in published.STIFFNESSES_N:
        print(f"taut payout, EA {stiffness:g} N: {published.taut_payout(stiffness)[0]:.2%} off")
    for change in ({}, {"tangential_drag": 0.08}, {"bending_stiffness_nm2": 9}):
        moved, lobe = published.slack_payout(**change)
        print(f"slack payout {change}: the tip moves {moved:.1f} m, the lobe is {lobe:.1f} m wide")


def others(data):
    for name in published.MOORDYN_CASES:
        distance, tension = published.against_moordyn(data, name)
        print(f"{name}: far end within {distance:.3f} m, top tension {tension:.2%} RMS")
    peak, measured, least = published.chalmers_chain(data)
    print(f"Chalmers chain: peak {peak:.1f} N (measured: {measured:.1f}), least {least:.2g} N")
    for depth, tension in published.ORCAFLEX_STATIC_N.items():
        found = published.orcaflex_static(data, depth)
        print(f"OrcaFlex {depth}: {found / 1e3:.1f} kN, off by {found / tension - 1:.2%}")


def at_random(count):
    answers, slowest = 0, 0.0
    for seed in range(count):
        began = time.process_time()
        try:
            response = random_lines.shake(*random_lines.random_tether(seed))
            answers += np.isfinite(np.c_[response.end_m, response.top_tension_n]).all()
        except RunError as error:
            print(f"seed {seed}: {error}", flush=True)
        slowest = max(slowest, time.process_time() - began)
    print(f"random lines: {answers} finite answers of {count}; the slowest took {slowest:.1f} s")


if __name__ == "__main__":
    theory()
    folder = Path(os.environ.get("MOONPOOL_DATA", ROOT.parent / "shared" / "data"))
    if folder.is_dir():
        others(folder)
    at_random(int(sys.argv[1]) if sys.argv[1:] else 1000)
