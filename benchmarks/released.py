"""Start-up, simulation, memory and commands, each beside the released commit.

python benchmarks/released.py [--repeats 3] [PART...]

The parts are start, sim, launch and sweep. Both versions run in turn, with their bytecode cached
as after an install, and the least of the repeats counts. Version 0.1.0 needs python-control.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test"))
from ros_run import RosRun  # noqa: E402

RELEASED = "9abcaab"
SHORT_S, LONG_S, SWEPT_S = 2, 602, 122
"""The long run must outweigh the scatter of the time to start, which is subtracted from it."""
REQUESTS = ("disarm", "arm", "goto --depth 3")
RUNS = 16
SWEEP = f"sweep hylas-hover --set duration_s={SWEPT_S} --seeds {RUNS}"
CLUSTER = """
import sys
from distributed import LocalCluster
local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
with LocalCluster(n_workers=int(sys.argv[1]), **local) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def unpack(folder):
    """The released source, and a copy of this one, so that no bytecode is left in the checkout."""
    archive = subprocess.check_output(["git", "archive", RELEASED, "src", "config"], cwd=ROOT)
    trees = [folder / "released", folder / "now"]
    trees[0].mkdir()
    subprocess.run(["tar", "-x", "-C", trees[0]], input=archive, check=True)
    for part in ("src", "config"):
        shutil.copytree(ROOT / part, trees[1] / part)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return trees


def source_of(tree):
    return {"PYTHONPATH": os.pathsep.join([str(tree / "src"), os.environ.get("PYTHONPATH", "")])}


def cost(words, environment, may_miss=False):
    """The CPU and wall seconds of one command. A run of 2 s may miss its checks."""
    with tempfile.TemporaryDirectory() as folder:
        before, start_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
        done = subprocess.run(
            [sys.executable, "-m", "moonpool", *words.split()],
            cwd=folder,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=600,
        )
        wall_s, after = time.monotonic() - start_s, resource.getrusage(resource.RUSAGE_CHILDREN)
        if done.returncode and not (may_miss and any(Path(folder).glob("runs/*/report.html"))):
            raise RuntimeError(f"{words}: {done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, wall_s


def least(trees, words, repeats, wall=False):
    rounds = [[cost(words, source_of(t), True)[wall] for t in trees] for _ in range(repeats)]
    return [min(column) for column in zip(*rounds, strict=True)]


def show(what, released, now):
    print(f"{what:<52}{released:>9.3f}{now:>9.3f}{now / released:>7.2f}", flush=True)


def start(trees, repeats):
    released, now = least(trees, "--help", repeats)
    show("--help, CPU s", released, now)
    show(
        "--version, beside the released --help, CPU s", released, *least(trees[1:], "--version", 3)
    )


def sim(trees, repeats):
    for name in ("hylas-hover", "bluerov2-hold"):
        short, long = (
            least(trees, f"sim {name} --set duration_s={s}", repeats) for s in (SHORT_S, LONG_S)
        )
        show(f"{name}, a run of {SHORT_S} s, CPU s", *short)
        further = (1000 * (b - a) / (LONG_S - SHORT_S) for a, b in zip(short, long, strict=True))
        show(f"{name}, each further second, CPU ms", *further)


def operated(tree, repeats):
    """The launcher's greatest size in MB, and the median wall seconds of each request."""
    with (
        tempfile.TemporaryDirectory() as folder,
        RosRun(folder, "hil", duration_s=1e6, environment=source_of(tree)) as run,
    ):
        run.until(lambda: " mission " in run.output, "arming")
        rounds = [[cost(words, run.environment)[1] for words in REQUESTS] for _ in range(repeats)]
        status = Path(f"/proc/{run.process.pid}/status").read_text()
    medians = [sorted(column)[repeats // 2] for column in zip(*rounds, strict=True)]
    return int(status.split("VmHWM:")[1].split()[0]) / 1000, *medians


def launch(trees, repeats):
    names = ("the launcher, MB", *(f"{words}, median wall s" for words in REQUESTS))
    for row in zip(names, *(operated(tree, repeats) for tree in trees), strict=True):
        show(*row)


def on_dask(tree, workers, repeats):
    """The cluster runs the same source, and ends when its input does."""
    command, pipes = [sys.executable, "-c", CLUSTER, str(workers)], subprocess.PIPE
    environment = os.environ | source_of(tree)
    with subprocess.Popen(command, env=environment, stdin=pipes, stdout=pipes) as cluster:
        address = cluster.stdout.readline().decode().strip()
        return least([tree], f"{SWEEP} --scheduler {address}", repeats, wall=True)[0]


def sweep(trees, repeats):
    """The wall time of the whole command. A cluster's workers are started before that."""
    for workers in sorted({1, 2, min(os.cpu_count(), 8)}):
        what = f"{RUNS} runs of {SWEPT_S} s, {workers} at once"
        show(f"{what} on joblib, wall s", *least(trees, f"{SWEEP} --jobs {workers}", repeats, True))
        show(f"{what} on Dask, wall s", *(on_dask(tree, workers, repeats) for tree in trees))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start, sim, launch, sweep)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        versions = unpack(Path(scratch))
        print(f"{'':<52}{'released':>9}{'now':>9}{'ratio':>7}")
        for chosen in options.parts:
            parts[chosen](versions, options.repeats)
