"""The cable solver beside MoorDyn: speed at equal segments, and both against OrcaFlex.

Usage: python benchmarks/tether_moordyn.py [DATA_FOLDER]

MoorDyn runs at the largest step that a search finds stable. Times are process CPU time, the best
of several runs, and leave out each program's start-up and statics.
"""

import os
import re
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import moordyn
import numpy as np

from moonpool.tether import read_model, start

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@contextmanager
def silenced():
    """MoorDyn writes to the terminal from C++."""
    sys.stdout.flush()
    saved = os.dup(1), os.dup(2)
    with Path(os.devnull).open("w") as sink:
        os.dup2(sink.fileno(), 1)
        os.dup2(sink.fileno(), 2)
    try:
        yield
    finally:
        for number, copy in enumerate(saved, 1):
            os.dup2(copy, number)
            os.close(copy)


def run_moordyn(text, top):
    """CPU seconds, and rows of the far end and the top's pull; None if it blew up."""
    speeds = (np.diff(top[:, 1:], axis=0) / np.diff(top[:, :1], axis=0)).tolist()
    times, places, rows = top[:, 0].tolist(), top[:, 1:].tolist(), []
    with tempfile.TemporaryDirectory() as folder, silenced():
        path = Path(folder) / "model.txt"
        path.write_text(text)
        system = moordyn.Create(str(path))
        try:
            moordyn.Init(system, places[0], [0, 0, 0])
            end, spent = moordyn.GetPoint(system, 1), 0.0
            for i, speed in enumerate(speeds):
                began = time.process_time()
                force = moordyn.Step(system, places[i], speed, times[i], times[i + 1] - times[i])
                spent += time.process_time() - began
                rows.append((*moordyn.GetPointPos(end), np.linalg.norm(force)))
        except RuntimeError:
            return None
        finally:
            moordyn.Close(system)
    return spent, np.array(rows)


def run_moonpool(path, top, repeats=7):
    tether, spent = start(read_model(path), top[0, 1:]), []
    for _ in range(repeats):
        twin, began = tether.copy(), time.process_time()
        response = twin.run(top[:, 0], top[:, 1:])
        spent.append(time.process_time() - began)
    return min(spent), np.c_[response.end_m, response.top_tension_n][1:]


def largest_stable_step(text, top):
    """Grow the file's step until the answer is spoilt, then close in to 2 %."""
    given = float(re.search(r"(\S+) dtM", text)[1])
    good = run_moordyn(text, top)
    step, best = given, good
    for growth in (1.5, 1.2, 1.07, 1.02):
        while True:
            trial = run_moordyn(re.sub(r"\S+ dtM", f"{step * growth} dtM", text), top)
            if trial is None or not trial[1][:, 3].max() < 1.1 * good[1][:, 3].max():
                break
            step, best = step * growth, trial
    again = run_moordyn(re.sub(r"\S+ dtM", f"{step} dtM", text), top)
    return step, min(best[0], again[0]), best[1]


def compare_speed(stem):
    model, top = Path(f"{stem}.txt"), np.loadtxt(f"{stem}_top.csv", delimiter=",", skiprows=1)
    step, theirs, their_rows = largest_stable_step(model.read_text(), top)
    ours, our_rows = run_moonpool(model, top)
    apart = np.linalg.norm(our_rows[:, :3] - their_rows[:, :3], axis=1).max()
    print(
        f"{stem.name}: MoorDyn {theirs * 1e3:.0f} ms at a step of {step * 1e3:.3g} ms, moonpool "
        f"{ours * 1e3:.1f} ms: {theirs / ours:.1f} times faster. Far ends within {apart:.3f} m; "
        f"peak pulls {their_rows[:, 3].max():.5g} and {our_rows[:, 3].max():.5g} N",
        flush=True,
    )


def compare_orcaflex(folder, depth, motion):
    model = folder / f"{depth}_Chain.txt"
    top = np.loadtxt(folder / f"ZZP1_{motion}.txt")[:, :4]
    top[:, 0] -= top[0, 0]
    reference = 1e3 * np.loadtxt(folder / f"{depth}_Chain_ZZP1_{motion}.txt")[:, 3]
    # The file names an initial state that is not among the data.
    text = re.sub(r".*(fileIC|writeLog).*\n", "", model.read_text())
    errors = []
    for result in (run_moonpool(model, top, 1), run_moordyn(text, top)):
        error = result[1][-len(reference) :, 3] - reference
        rms, swing = np.sqrt(np.mean(error**2)), np.ptp(reference)
        errors.append(f"{rms / reference.mean():.1%} of the mean, {rms / swing:.1%} of the range")
    print(
        f"{depth} {motion}, RMS from OrcaFlex: moonpool {errors[0]}; MoorDyn {errors[1]}",
        flush=True,
    )


def main():
    data = Path(sys.argv[1] if sys.argv[1:] else os.environ.get("MOONPOOL_DATA", DEFAULT_DATA))
    if not (data / "cable").is_dir():
        sys.exit("no validation data: give its folder, or set MOONPOOL_DATA")
    for stem in ("moordyn/mangus_move", "moordyn/argo_heave", "chalmers/chain_fast"):
        compare_speed(data / "cable" / stem)
    for depth in ("WD0050", "WD0200"):
        for motion in ("A1", "A2"):
            compare_orcaflex(data / "cable" / "orcaflex", depth, motion)


if __name__ == "__main__":
    main()
