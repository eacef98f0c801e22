"""The console and the report in real Chromium. One browser and one stack serve them all."""

import json
import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from browser import LAPTOP, TABLET, addresses, chromium, hold
from moonpool import topics
from moonpool.reports.page import report
from moonpool.ros.environment import ros_available
from moonpool.scenarios import load_scenario
from moonpool.signals import Mode
from moonpool.simulation import simulate
from ros_run import PATIENCE_S, RosRun

MARKUP = "<img src=x onerror=alert(1)></script>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def stack(tmp_path_factory, browser):
    if not ros_available():
        pytest.skip("needs ROS 2")
    settings = {
        "mission.arm": "disarmed",
        "plant.current_mps": [0, 0, 0],
        "plant.start.depth_m": 60,  # it floats up while disarmed
        "vehicle.name": MARKUP,
        "site.origin": {"latitude_deg": 50, "longitude_deg": -4},
        "safety.operator_timeout_s": 20,  # a busy host can stall a page
    }
    options = {"console": True, "console_port": 0, "one_process": True, "duration_s": 1e5}
    folder = tmp_path_factory.mktemp("console")
    with RosRun(
        folder, "sim", scenario="bluerov2-dvl", rate=4, limit_s=900, **options, **settings
    ) as run:
        url = run.until(lambda: addresses(run), "the console's address")[0]
        yield SimpleNamespace(run=run, url=url, probe=run.probe())


@pytest.fixture
def tab(browser):
    """A page that must raise no error, and ask nothing of anywhere but where it came from."""
    context, errors, asked = browser.new_context(viewport=LAPTOP), [], []
    context.set_default_timeout(1000 * PATIENCE_S)
    page = context.new_page()
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: asked.append(request.url))
    page.on("websocket", lambda socket: asked.append(socket.url))
    yield page
    context.close()
    assert not errors
    assert len({url.split("/")[2] for url in asked}) == 1, asked


@pytest.fixture
def page(tab, stack):
    """The console, in control of a disarmed vehicle."""
    for words in ("disarm", "reset"):
        stack.probe.ask(words)
    tab.goto(stack.url)
    shows(tab, "#mode", "^DISARMED")
    command(tab, lambda: tab.click("#control"), "has control")
    return tab


def shows(page, selector, pattern):
    page.locator(selector, has_text=re.compile(pattern)).first.wait_for()


def command(page, act, answer="✔"):
    """Act, and expect an answer. It is repeated if a busy host makes the console refuse."""
    for _ in range(20):
        page.evaluate("document.getElementById('reply').textContent = ''")
        act()
        shows(page, "#reply", ".")
        if "not sent" not in (said := page.inner_text("#reply")):
            break
    assert answer in said


def arm(page, stack, mode):
    if mode is not Mode.MANUAL:
        stack.probe.next(topics.STATUS, lambda status: mode in status.ready)
    page.click(f"[data-mode={mode.value}]")
    command(page, lambda: hold(page, "#arm"))
    shows(page, "#mode", f"ARMED · {mode.value.upper()}")


def click_plan(page, across, down):
    box = page.locator("#plan").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2 + across, box["y"] + box["height"] / 2 + down)


def await_neutral(stack):
    stack.probe.next(topics.THRUST, lambda thrust: not any(thrust.throttle))
    return stack.probe.await_mode(Mode.DISARMED)["cause"]


def test_an_hour_s_report_keeps_a_spike_zooms_and_takes_another_run(tab, tmp_path):
    settings = {"duration_s": 6, "name": MARKUP, "site.net.beacons.0.id": "<b>A</b>"}
    run = simulate(load_scenario("hylas-hover", settings), tmp_path)
    hour = {name: np.resize(column[-20:], 72000) for name, column in run.track.items()}
    hour["time_s"], hour["true_z_m"][50001] = np.arange(72000) / 20, -9.0
    (tmp_path / "hour.html").write_text(report(replace(run, track=hour)))
    tab.goto((tmp_path / "hour.html").as_uri())
    assert tab.inner_text("h1") == MARKUP
    assert tab.inner_text(".verdict").startswith("Passed")
    shows(tab, "#maps text", "^<b>A</b>$")
    label = tab.locator("#plots .ytick", has_text="transponders").bounding_box()
    assert label["x"] >= tab.locator("#plots .graph").first.bounding_box()["x"]
    depth = tab.locator("#plots .graph", has_text="depth (m)")
    shown = depth.evaluate("graph => graph.data[1].y")
    assert max(shown) == 9 and len(shown) < 3000

    box = depth.bounding_box()
    tab.mouse.move(box["x"] + 300, box["y"] + 50)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 400, box["y"] + 50, steps=4)
    tab.mouse.up()
    error = tab.locator("#plots .graph", has_text="horizontal (m)").element_handle()
    tab.wait_for_function("graph => graph.layout.xaxis.range[0] > 0", arg=error)
    low, high = error.evaluate("graph => graph.layout.xaxis.range")
    tab.mouse.move(box["x"] + 350, box["y"] + 50)
    assert low < float(tab.inner_text("#time").split()[1]) < high < low + 1000
    assert tab.locator("#maps .dot:visible").count() >= 3
    assert tab.locator("#plots .cursor:visible").count() >= 3

    tab.set_input_files("#other", tmp_path / "report.html")
    shows(tab, ".legend", "B: true")
    assert depth.evaluate("graph => graph.data.length") == 6


def test_arm_click_to_go_arrive_and_stop(page, stack):
    assert MARKUP in page.inner_text("#vehicle") and not page.locator("img").count()
    command(page, lambda: page.dispatch_event("#disarm", "click"))
    tap = "b => ['down', 'up'].forEach(way => b.dispatchEvent(new PointerEvent('pointer' + way)))"
    command(page, lambda: page.eval_on_selector("#arm", tap), "keep the button down")
    assert stack.probe.next(topics.STATUS).mode is Mode.DISARMED
    arm(page, stack, Mode.POSITION)

    def clicked(across, down):
        click_plan(page, across, down)
        return [float(page.input_value(name)) for name in ("#east_m", "#north_m")]

    middle, goal = clicked(0, 0), clicked(20, -20)
    assert goal[0] - middle[0] == pytest.approx(goal[1] - middle[1], abs=0.03)
    assert goal[0] > middle[0]
    assert math.dist(stack.probe.next(topics.TRUTH).position_m[:2], goal) > 0.6
    command(page, lambda: page.click("#go"))
    stack.probe.next(topics.TRUTH, lambda truth: math.dist(truth.position_m[:2], goal) < 0.2)

    page.set_viewport_size(TABLET)
    assert page.evaluate("document.elementFromPoint(700, 30).closest('button').id") == "stop"
    page.click("#stop")
    assert await_neutral(stack) == "emergency stop"
    shows(page, "#alarms li", "emergency stop is latched.*reset the stop")
    command(page, lambda: hold(page, "#reset"))
    page.click("[data-mode=position]")
    command(page, lambda: page.fill("#depth_m", "3") or page.click("#go"), "arm it in a hold mode")


def test_draw_and_fly_a_survey(page, stack):
    arm(page, stack, Mode.POSITION)
    page.click("[data-tab=survey]")
    page.fill("#spacing", "1")
    ring = [[-4, 50], [-3.9999, 50], [-3.9999, 50.0001], [-4, 50]]
    text = json.dumps({"type": "Polygon", "coordinates": [ring]}).encode()
    area = {"name": "area.geojson", "mimeType": "application/json", "buffer": text}
    command(page, lambda: page.set_input_files("#file", area), "waypoints")
    # The console hangs up on too much at once, so the page must not send that.
    escaped = area | {"buffer": b"\t" * 300_000 + text}
    command(page, lambda: page.set_input_files("#file", escaped), "too large")
    large = area | {"buffer": b" " * 400_000 + text}
    command(page, lambda: page.set_input_files("#file", large), "waypoints")
    change = "field => { for (let i = 0; i < 9; i++) field.onchange() }"
    command(page, lambda: page.eval_on_selector("#spacing", change), "waypoints")
    assert "In control" in page.inner_text("#control")
    page.click("#erase")
    page.click("#fit")
    for corner in ((0, 0), (40, 0), (40, 40)):
        click_plan(page, *corner)
    shows(page, "#progress", "Not yet sent")
    command(page, lambda: click_plan(page, 0, 40), "waypoints")
    orders, truths = stack.probe.heard(topics.ORDERS), stack.probe.heard(topics.TRUTH)
    start = len(truths)
    command(page, lambda: page.click("#start"))
    shows(page, "#progress", "running")
    route = orders[-1].route
    command(page, lambda: page.click("#pause"))
    shows(page, "#progress", "paused")
    command(page, lambda: page.click("#resume"))
    shows(page, "#progress", "done")
    assert len(route) >= 4
    for stop in route:
        nearest = min(math.dist(truth.position_m, stop.position_m) for truth in truths[start:])
        assert nearest < 0.4 + stop.pass_m


@pytest.mark.parametrize("ending", ["closed", "hidden", "frozen"])
def test_losing_the_tab_while_piloting_gives_neutral(page, stack, ending):
    arm(page, stack, Mode.MANUAL)
    page.keyboard.down("w")
    assert not any(any(stack.probe.next(topics.PILOT).values) for _ in range(5))
    if ending == "frozen":  # a test has no gamepad, so this is one as the browser would report it
        pad = {"mapping": "standard", "axes": [0, 0, 0, -1], "buttons": [{}] * 4 + [{"pressed": 1}]}
        page.evaluate("pad => { navigator.getGamepads = () => [null, pad] }", pad)
    else:
        page.keyboard.down("Shift")
    stack.probe.next(topics.PILOT, lambda sticks: sticks.as_dict()["surge"] == 1)
    stack.probe.next(topics.THRUST, lambda thrust: any(thrust.throttle))
    if ending == "closed":
        page.close()
    elif ending == "frozen":
        debugger = page.context.new_cdp_session(page)
        debugger.send("Debugger.enable")
        debugger.send("Debugger.pause")
    else:  # no tab of a headless browser is ever hidden
        page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")
        page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        shows(page, "#banner", "lost control: its tab was hidden")
    assert re.search("operator|joystick", await_neutral(stack))


def test_killing_the_console_leaves_a_hold_alone_and_the_page_says_so(page, stack):
    arm(page, stack, Mode.POSITION)
    statuses = stack.probe.heard(topics.STATUS)
    start = stack.probe.next(topics.STATUS).stamp_ns
    stack.run.node("console").kill()
    shows(page, "#banner", "NO CONNECTION")
    shows(page, "#depth.stale", "STALE")
    shows(page, "#banner", "lost control: the connection ended")
    stack.probe.next(topics.STATUS, lambda status: status.stamp_ns > start + 21e9)
    assert {status.mode for status in statuses if status.stamp_ns >= start} == {Mode.POSITION}
    assert addresses(stack.run)[-2:] == [stack.url] * 2


def test_the_trainer_freezes_the_gauge_and_the_alarm_names_it(page, stack):
    arm(page, stack, Mode.POSITION)
    page.click("[data-tab=trainer]")
    page.select_option("#kind", "sensor_frozen")
    page.select_option("#target", "depth")
    command(page, lambda: page.click("#inject"))
    shows(page, "#alarms li", "depth.*frozen.*Do not trust the gauge")
    shows(page, "#sensors .bad", "depth.*frozen")
    command(page, lambda: page.click("#disarm"))
    command(page, lambda: page.click("#mend"))
    shows(page, "#sensors .good", "depth")
    page.fill("#current", "0.5")
    page.fill("#set", "0")
    north_m = stack.probe.next(topics.TRUTH).position_m[1]
    command(page, lambda: page.click("#flow"))
    stack.probe.next(topics.TRUTH, lambda truth: truth.position_m[1] > north_m + 1)
    page.fill("#current", "0")
    command(page, lambda: page.click("#flow"))
