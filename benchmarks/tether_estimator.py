"""The tether estimator against the truth, through the whole stack.

Usage: python benchmarks/tether_estimator.py [currents] [moordyn] [snags] [hour]

Each current is sheared, veers with depth, and is not told to the stack. The true hull's drag is a
quarter above or below its file's, in turn. Errors count from 30 s.
"""

import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import moordyn
import numpy as np
from tether_moordyn import silenced

from moonpool.config.loading import read_scenario
from moonpool.estimation.tether.block import NAME

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from tether.estimating import SCENARIO, Trial, rms, sheared

MOORDYN_MODEL = """--- MoorDyn Input File ---
The shipped tether, ten times softer so that MoorDyn can take longer steps
--- LINE TYPES ---
TypeName Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx
(name) (m) (kg/m) (N) (N-s/-) (N-m^2) (-) (-) (-) (-)
cable 0.0076 0.0475 2e4 -0.5 0 1.2 1.0 0.01 0
--- POINT PROPERTIES ---
ID Type X Y Z Mass Volume CdA Ca
(#) (-) (m) (m) (m) (kg) (m^3) (m^2) (-)
1 Coupled {} {} {} 0 0 0 0
2 Fixed {} {} {} 0 0 0 0
--- LINES ---
ID LineType AttachA AttachB UnstrLen NumSegs LineOutputs
(#) (name) (#) (#) (m) (-) (-)
1 cable 1 2 100 30 -
--- OPTIONS ---
0 writeLog
0.002 dtM
1025 WtrDnsty
20 WtrDpth
1e3 kBot
1e2 cBot
0 TmaxIC
1 Currents
1 disableOutput
1 disableOutTime
--- END ---
"""
SETTLING_S = 900


class MoorDynCable:
    """Stands in for the plant's cable, and drives the vehicle with MoorDyn's force."""

    def __init__(self, ours, profile, folder):
        self._ours, self._end = ours, ours.shape_m[0]
        rows = sorted((-row.depth_m, *row.velocity_mps) for row in profile)
        table = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        (folder / "current_profile.txt").write_text(f"current\nz u v w\n(m) (m/s)\n{table}")
        (folder / "model.txt").write_text(MOORDYN_MODEL.format(*self._end, *ours.shape_m[-1]))
        self.system = moordyn.Create(str(folder / "model.txt"))
        moordyn.Init(self.system, list(self._end), [0, 0, 0])
        self._line, self._time_s = moordyn.GetLine(self.system, 1), 0.0
        self._advance(np.zeros(3), SETTLING_S)

    def __getattr__(self, name):
        return getattr(self._ours, name)

    def step(self, dt, top, far, **_):
        position, velocity, acceleration, mobility = map(np.array, far)
        place = position + dt * velocity + dt**2 / 2 * (acceleration + mobility @ self.far_force_n)
        self._advance((place - self._end) / dt, dt)

    def _advance(self, velocity, dt):
        force = moordyn.Step(self.system, list(self._end), list(velocity), self._time_s, dt)
        self._end, self._time_s = self._end + dt * velocity, self._time_s + dt
        self.far_force_n = np.array(force)
        self.top_tension_n = np.linalg.norm(moordyn.GetLineNodeTen(self._line, 30))

    @property
    def shape_m(self):
        return np.array([moordyn.GetLineNodePos(self._line, i) for i in range(31)])


def waters(count):
    for case in range(count):
        rng = np.random.default_rng(100 + case)
        top = rng.uniform(0.2, 0.4)
        flow = 360 * case / count, top, top * rng.uniform(0.3, 0.8), rng.uniform(-30, 30)
        drag = (1.25, 0.75)[case % 2]
        label = "towards {:3.0f}°, {:.2f} to {:.2f} m/s, veer {:+3.0f}°".format(*flow)
        yield f"{label}, drag × {drag:.2f}", {**sheared(*flow), "seed": 100 + case}, drag


def judge(label, trial):
    pull, error, sigma = trial.errors("tether_force_n", "force_n")
    _, top_error, top_sigma = trial.errors("top_tension_n", "top_tension_n")
    apart, stated = trial.middle_errors()
    covered = (
        np.mean(abs(e) < 3 * s)
        for e, s in ((error, sigma), (top_error, top_sigma), (apart, stated))
    )
    print(
        f"{label}: pull {rms(pull):4.1f} N, error {rms(error):.2f} N or "
        f"{rms(error) / rms(pull):4.0%}; middle {rms(apart):4.1f} m; "
        f"within 3 sigma {', '.join(f'{c:4.0%}' for c in covered)}",
        *trial.alarms(),
        flush=True,
    )
    return rms(pull), rms(error)


def summarise(results):
    pulls, errors = np.array(results).T
    print(f"all runs together: the pull within {rms(errors) / rms(pulls):.0%} RMS")


def currents():
    """`plant.scale.drag` changes the cable's drag too, and the stack is not told that either."""
    summarise(
        [
            judge(label, Trial({**water, "plant.scale.drag": drag}))
            for label, water, drag in waters(12)
        ]
    )


def with_moordyn():
    """MoorDyn's cable has the drag in the file, so here only the hull's is wrong."""
    results = []
    for label, water, drag in waters(6):
        overrides = {**water, "plant.scale.drag": drag}
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            stack.enter_context(silenced())

            def prepare(blocks, overrides=overrides, folder=folder, stack=stack):
                rig, profile = (
                    blocks["plant"]._rig,
                    read_scenario(SCENARIO, overrides).plant.current_profile,
                )
                rig.cable = MoorDynCable(rig.cable, profile, folder)
                stack.callback(moordyn.Close, rig.cable.system)

            trial = Trial(overrides, prepare=prepare)
        results.append(judge(f"MoorDyn, {label}", trial))
    summarise(results)


def snags():
    """The vehicle flies away from a snag at some distance, with and without a tension cell."""
    for case, (label, water, drag) in enumerate(waters(6)):
        from_end_m, speed = (10, 25, 50)[case % 3], (0.2, 0.3)[case % 2]
        faults = [{"kind": "snag", "at_s": 40, "size": from_end_m}]
        route = [
            {"depth_m": 10, "dwell_s": 40},
            {"east_m": 28, "north_m": 5, "depth_m": 10, "speed_mps": speed},
        ]
        overrides = {
            **water,
            "plant.scale.drag": drag,
            "plant.faults": faults,
            "mission.waypoints": route,
        }
        trial = Trial({**overrides, "duration_s": 200, "winch.noise_n": (10, 1e6)[case // 3]})
        taut_s, (named_s, _) = trial.taut_at_s(40), trial.alarms().get("tether snag", (np.inf, ""))
        print(
            f"{label}, snag {from_end_m} m away: taut at {taut_s:.0f} s, named at {named_s:.0f} s",
            flush=True,
        )


def hour():
    """An hour of moves and turns, in waves, with no snag. Also the estimator's share of a core."""
    rng, spent = np.random.default_rng(1), [0.0]
    route = [
        {"east_m": e, "north_m": n, "depth_m": d, "heading_deg": h, "speed_mps": v, "dwell_s": w}
        for e, n, d, h, v, w in rng.uniform(
            (-30, -25, 4, 0, 0.1, 0), (15, 20, 15, 360, 0.35, 60), (30, 6)
        ).tolist()
    ]

    def timed(call):
        def wrapped(*arguments):
            began = time.process_time()
            outputs = call(*arguments)
            spent[0] += time.process_time() - began
            return outputs

        return wrapped

    def prepare(blocks):
        blocks[NAME].handle, blocks[NAME].tick = (
            timed(blocks[NAME].handle),
            timed(blocks[NAME].tick),
        )

    sea = {**sheared(340, 0.3, 0.15, 25), "plant.scale.drag": 1.25, "plant.wave_force_n": 2}
    trial = Trial({**sea, "mission.waypoints": route, "duration_s": 3600}, prepare=prepare)
    judge("an hour", trial)
    print(f"alarms: {trial.alarms()}; the estimator took {spent[0] / 3600:.2%} of a core")


if __name__ == "__main__":
    parts = {"currents": currents, "moordyn": with_moordyn, "snags": snags, "hour": hour}
    for name in sys.argv[1:] or parts:
        parts[name]()
