"""The console beside `launch hil`, in real Chromium: its stop, its load on the loop, its memory.

The thruster board is tapped on the wire, as in hil_latency.py. Five pages are open, and the script
of one is paused. The loop's latency is taken with them and with no console, turn by turn. Last, a
long dive's report is opened. A zero leaves a stage out.

python benchmarks/console.py [--stops 10] [--turn-s 15] [--memory-s 1800] [--report-s 3600]
"""

import argparse
import os
import signal
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil
from hil_latency import Stopwatch, tap

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from browser import LAPTOP, addresses, chromium, hold
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate
from ros_run import PATIENCE_S, RosRun, unhurried

MOST_STOP_S, MOST_RATIO, MOST_GROWTH_MB = 0.15, 1.25, 3.0
TURNS, MOST_OPEN_S = 4, 5.0
DRAWN = """() => [...document.querySelectorAll('.graph')].every(
    (graph) => graph.getBoundingClientRect().top > innerHeight || graph.querySelector('.trace'))"""
NEUTRAL_US, OPERATOR_TIMEOUT_S = 1500, 10


class Board:
    """Notes when every channel of a Maestro was last set to neutral."""

    def __init__(self):
        self.pulses_us, self.neutral_since_s, self._rest = {}, None, b""

    def hear(self, data):
        self._rest += data
        while (at := self._rest.find(b"\x84")) >= 0 and len(self._rest) >= at + 4:
            (channel, low, high), self._rest = self._rest[at + 1 : at + 4], self._rest[at + 4 :]
            self.pulses_us[channel] = (low + 128 * high) / 4
        if set(self.pulses_us.values()) != {NEUTRAL_US}:
            self.neutral_since_s = None
        elif self.neutral_since_s is None:
            self.neutral_since_s = time.perf_counter()


def open_page(browser, url):
    page = browser.new_page(viewport=LAPTOP)
    page.set_default_timeout(1000 * PATIENCE_S)
    page.goto(url)
    page.wait_for_selector("#mode.armed")
    return page


def open_five(browser, url):
    pages = [open_page(browser, url) for _ in range(5)]
    debugger = pages[-1].context.new_cdp_session(pages[-1])
    debugger.send("Debugger.enable")
    debugger.send("Debugger.pause")
    return pages


def latencies_ms(watch, seconds):
    time.sleep(1)
    watch.times_ms.clear()
    time.sleep(seconds)
    return list(watch.times_ms)


def time_stops(run, page, board, count):
    times_s = []
    page.click("#control")
    for _ in range(count):
        page.hover("#stop")
        run.until(lambda: board.neutral_since_s is None, "thrust")
        pressed_s = time.perf_counter()
        page.mouse.down()
        page.mouse.up()
        page.wait_for_selector("#reset:visible")
        times_s.append(run.until(lambda: board.neutral_since_s, "neutral") - pressed_s)
        hold(page, "#reset")
        page.wait_for_selector("#arm:visible")
        hold(page, "#arm")
        page.wait_for_selector("#mode.armed")
    hold(page, "#control")
    return times_s


def memory_mb(console, page, seconds):
    """Of the console's process and of a page's heap, at ten times."""
    heap, rows = page.context.new_cdp_session(page), []
    for _ in range(10):
        time.sleep(seconds / 10)
        heap.send("HeapProfiler.collectGarbage")
        rows.append((console.memory_info().rss, heap.send("Runtime.getHeapUsage")["usedSize"]))
    return np.array(rows).T / 1e6


def give_way(run):
    """The browsers stand for other computers, so they are given only the time that is left."""
    for process in set(psutil.Process().children(recursive=True)) - set(run.processes()):
        with suppress(psutil.Error, OSError):
            for thread in process.threads():
                os.sched_setscheduler(thread.id, os.SCHED_IDLE, os.sched_param(0))
            # Linux shares time between sessions first, and Chromium leads one of its own.
            if os.getsid(process.pid) == process.pid:
                Path(f"/proc/{process.pid}/autogroup").write_text("19")


def measure_load(run, pages, watch, turn_s):
    """With the console stopped no page is served. Each that is live must then find it again."""
    console, alone, watched = run.node("console"), [], []
    for _ in range(TURNS):
        before_s = sum(console.cpu_times()[:2])
        watched += latencies_ms(watch, turn_s)
        share = (sum(console.cpu_times()[:2]) - before_s) / (turn_s + 1)
        console.suspend()
        alone += latencies_ms(watch, turn_s)
        console.resume()
        for page in pages[:-1]:
            page.wait_for_selector("#mode.armed")
    for name, times in (("no console", alone), ("five pages", watched)):
        median, p90, p99 = np.percentile(times, (50, 90, 99))
        print(f"{name}: {len(times)} pings, median {median:.2f}, p90 {p90:.2f}, p99 {p99:.2f} ms")
    ratio = np.median(watched) / np.median(alone)
    print(f"ratio {ratio:.2f} (at most {MOST_RATIO}); the console takes {share:.0%} of a core")
    return ratio <= MOST_RATIO


def survives_kill(run, page, board):
    """Whether the vehicle is still held, after a console with a page in control is killed."""
    page.wait_for_selector("#mode.armed")
    page.click("#control")
    page.wait_for_selector("#control:has-text('In control')")
    killed = len(run.output)
    run.node("console").kill()
    time.sleep(OPERATOR_TIMEOUT_S + 2)
    held = "disarmed" not in run.output[killed:] and board.neutral_since_s is None
    print(f"the hold {'went on' if held else 'ENDED'} after the console was killed")
    return held


def time_report(seconds):
    """Whether the report of a simulated dive of this length opens in time."""
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        simulate(load_scenario("bluerov2-hold", {"duration_s": seconds}), Path(folder))
        report, page = Path(folder, "report.html"), browser.new_page(viewport=LAPTOP)
        began_s = time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_function(DRAWN)
        open_s, size_mb = time.perf_counter() - began_s, report.stat().st_size / 1e6
    print(f"a report of {seconds:g} s, {size_mb:.0f} MB, is drawn in {open_s:.1f} s")
    return open_s <= MOST_OPEN_S


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=10)
    parser.add_argument("--turn-s", type=float, default=15)
    parser.add_argument("--memory-s", type=float, default=1800)
    parser.add_argument("--report-s", type=float, default=3600)
    given, watch, board, met = parser.parse_args(), Stopwatch(), Board(), []
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # which ends the launch too
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        options = tap(stack, folder, watch, Stopwatch(), board.hear)
        options |= {
            "plant.steady_force_n": [0, 0, 20],
            "console": True,
            "console_port": 0,
            "duration_s": 1e6,
        }
        # With long time-outs, only the stop itself can give neutral in time.
        options |= {**unhurried(), "safety.operator_timeout_s": OPERATOR_TIMEOUT_S}
        options["limit_s"] = given.memory_s + 2 * TURNS * given.turn_s + 10 * given.stops + 400
        run = stack.enter_context(RosRun(folder, "hil", scenario="hylas-hover", **options))
        browser = stack.enter_context(chromium())
        url = run.until(lambda: " mission " in run.output and addresses(run), "arming")[0]
        pages = open_five(browser, url)
        if given.stops:
            times_s = time_stops(run, pages[0], board, given.stops)
            print(f"stop to neutral: median {np.median(times_s):.3f} s, most {max(times_s):.3f} s")
            met.append(max(times_s) <= MOST_STOP_S)
        give_way(run)
        if given.turn_s:
            met.append(measure_load(run, pages, watch, given.turn_s))
        if given.memory_s:
            sizes_mb = memory_mb(run.node("console"), pages[0], given.memory_s)
            for name, sizes in zip(("console", "page"), sizes_mb, strict=True):
                print(f"{name} MB: {' '.join(f'{size:.1f}' for size in sizes)}")
                met.append(sizes[-1] - sizes[1] <= MOST_GROWTH_MB)
        met.append(survives_kill(run, pages[0], board))
    if given.report_s:
        met.append(time_report(given.report_s))
    sys.exit(int(not all(met)))


if __name__ == "__main__":
    main()
