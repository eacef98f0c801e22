"""The `morrison-*` presets beside Morrison (1994), sections 3.4, 4.3, 4.4 and 5.3."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from moonpool.reports.figures import rms
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate

HOVER_CYCLES = {  # period s, peak cm, peak cm/s
    "morrison-baseline": (22, 5, 1.25),
    "morrison-no-force-input": (9, 5, 3),
    "morrison-compensated-no-force-input": (6, 5.5, 5),
    "morrison-full": (10, 2.5, 1.5),
}
CRUISE_S = (50, 88)


def track(name, overrides):
    with TemporaryDirectory() as folder:
        return simulate(load_scenario(name, overrides), Path(folder), html=False).track


def vertical(run, from_s, to_s=np.inf):
    """Time, error and true speed on the vertical axis."""
    rows = (run["time_s"] >= from_s) & (run["time_s"] <= to_s)
    return run["time_s"][rows], (run["true_z_m"] - run["ref_z_m"])[rows], run["true_vz_mps"][rows]


def cycle(run, from_s):
    """The mean period in s, and the mean peaks in cm and cm/s, of the hover's limit cycle."""
    time, error, speed = vertical(run, from_s)
    ups = np.flatnonzero(np.diff(np.sign(error - error.mean())) > 0)
    peaks = [np.mean([np.ptp(x) / 2 for x in np.split(v, ups)[1:-1]]) for v in (error, speed)]
    return np.diff(time[ups]).mean(), 100 * peaks[0], 100 * peaks[1]


def main():
    for preset, printed in HOVER_CYCLES.items():
        run = track("hylas-transit", {"control.preset": preset})
        error = vertical(run, *CRUISE_S)[1]
        print(f"{preset}: cycle {np.round(cycle(run, 200), 2)}, thesis {printed};", end=" ")
        print(f"at speed {1e3 * error.mean():.1f} mm mean, {1e3 * rms(error):.2f} mm RMS")
    for pid in (False, True):
        loaded = {"plant.steady_force_n": [0, 0, -30], "control.morrison.pid": pid}
        run = track("hylas-transit", {"control.preset": "morrison-full", **loaded})
        print(f"30 N, pid {pid}: {100 * vertical(run, 200)[1].mean():.2f} cm off")
    for periods in (0, 2, 4, 6, 11):
        late = {"plant.acoustics.delay_s": periods / 8, "duration_s": 200}
        presets = ("morrison-baseline", "morrison-no-force-input")
        runs = (track("hylas-hover", {"control.preset": p, **late}) for p in presets)
        with_input, without = (1e3 * rms(vertical(run, 100)[1]) for run in runs)
        print(
            f"{periods} periods late: {with_input:.0f} mm with force input, {without:.0f} without"
        )
    for force_input in (True, False):
        run = track("hylas-tank", {"control.morrison.force_input": force_input})
        error, rows = vertical(run, 60)[1], run["time_s"] >= 60
        print(f"tank, force input {force_input}: {100 * error.mean():.1f} cm off,", end=" ")
        if force_input:
            bias = [np.mean((run[f"est_{n}"] - run[f"true_{n}"])[rows]) for n in ("z_m", "vz_mps")]
            print(f"swing {50 * np.ptp(error):.2f} cm, estimate off {np.round(bias, 4)} m, m/s")
        else:
            print(f"cycle {np.round(cycle(run, 60), 2)}")


if __name__ == "__main__":
    main()
