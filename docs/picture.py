"""Draws the README's picture from two lockstep runs: `python docs/picture.py`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate

PRESETS = {"morrison-full": "#d55e00", "default": "#0072b2"}


def main():
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    plan, depth = figure.subplots(1, 2, width_ratios=(2, 3))
    for preset, colour in PRESETS.items():
        with TemporaryDirectory() as folder:
            scenario = load_scenario("hylas-box", {"control.preset": preset})
            track = simulate(scenario, Path(folder), html=False).track
        plan.plot(track["true_x_m"], track["true_y_m"], color=colour, lw=1.2)
        flying = track["mode"] == "mission"
        error_mm = 1e3 * (track["true_z_m"] - track["ref_z_m"])[flying]
        depth.plot(track["time_s"][flying], error_mm, color=colour, lw=1.2, label=preset)
    plan.set(xlabel="east (m)", ylabel="north (m)", aspect="equal", title="True track")
    depth.set(xlabel="time (s)", ylabel="mm", title="True height less reference")
    depth.legend(loc="upper right", ncols=2)
    for plot in (plan, depth):
        plot.grid(alpha=0.3)
    figure.savefig(Path(__file__).with_name("hylas-box.png"), dpi=100)


if __name__ == "__main__":
    main()
