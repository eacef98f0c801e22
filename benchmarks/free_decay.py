"""How well `identify` recovers Morrison's (1994) run 2bp3 from a decay with 2 mm of noise."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from moonpool.analysis.identify.findings import Request, identify
from moonpool.tables.table import write_table

MASS_KG, DRAG_KG_M, SPRING_N_M = 1506, 5431, 597.9
TIME_S = np.arange(0, 60, 0.125)
SEEDS = 30


def rates(_, state):
    z, w = state
    return w, -(SPRING_N_M * z + DRAG_KG_M * w * abs(w)) / MASS_KG


def main():
    for start_m in (0.1, 0.15, 0.3):
        clean = solve_ivp(rates, (0, 60), (start_m, 0), t_eval=TIME_S, rtol=1e-10, atol=1e-12).y[0]
        found, right = [], 0
        for seed in range(SEEDS):
            z_m = clean + np.random.default_rng(seed).normal(0, 0.002, len(clean))
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "decay.csv")
                write_table(path, ["time_s", "z_m"], zip(TIME_S, z_m, strict=True))
                findings = identify(Request(str(path), spring_n_m=SPRING_N_M))
            right += ": quadratic drag fits" in findings.title
            found.append([(e.value, e.sigma) for e in findings.estimates[:2]])
        values, sigmas = np.transpose(found, (2, 0, 1))
        errors = values - (MASS_KG, DRAG_KG_M)
        mass, drag = np.abs(errors).max(axis=0) / (MASS_KG, DRAG_KG_M)
        honesty = np.mean((errors / sigmas) ** 2) ** 0.5
        print(
            f"from {start_m} m: right model {right}/{SEEDS}; worst error: mass {mass:.2%}, "
            f"drag {drag:.2%}; RMS error over stated sigma {honesty:.2f}"
        )


if __name__ == "__main__":
    main()
