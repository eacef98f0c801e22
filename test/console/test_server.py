"""The console's server on real sockets. What it would publish is kept in a list."""

import asyncio
import json
import math
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import aiohttp
import pytest

from moonpool import topics
from moonpool.config.safety import Failsafes
from moonpool.console import scene
from moonpool.console.address import LOOPBACK, Address, choose, listen
from moonpool.console.advice import ranked
from moonpool.console.messages import MOST_BYTES
from moonpool.console.server import MOST_VIEWERS, serving
from moonpool.console.station import Station
from moonpool.console.telemetry import Telemetry
from moonpool.errors import InputError
from moonpool.scenarios import load_scenario
from moonpool.signals import UNKNOWN, Alarm, Joystick, Mode, Reply, Request, State, Status
from moonpool.supervision.pilot import demand

STICKS = {"surge": {"index": 6, "reverse": True}, "yaw": {"index": 2}}
SCENARIO = load_scenario("bluerov2-hold", {"safety.pilot.sticks": STICKS})


@asynccontextmanager
async def console(mode=Mode.POSITION, run="vehicle"):
    """Its picture of the stack never goes stale, and every request is accepted."""
    telemetry, sent = Telemetry(lambda: 0.0), []
    telemetry.scene = scene.describe(SCENARIO, run, False)
    telemetry.hear(topics.STATUS, Status(5, mode, ""), 0.0)

    def publish(topic, signal):
        sent.append(signal)
        if topic == topics.REQUEST:
            station.link.hear(Reply(0, signal.tag, True, mode.value))

    station, on = Station(telemetry, publish), listen(LOOPBACK, 0)
    address = Address(LOOPBACK, on.getsockname()[1])
    root = f"http://{LOOPBACK}:{address.port}"
    async with serving(station, address, on), aiohttp.ClientSession() as client:
        yield SimpleNamespace(
            station=station,
            client=client,
            root=root,
            token=address.token,
            sent=sent,
            words=lambda: [signal.words for signal in sent if isinstance(signal, Request)],
            page=lambda: client.ws_connect(f"{root}/ws?token={address.token}"),
        )


def in_loop(test):
    def run():
        asyncio.run(asyncio.wait_for(test(), 60))

    return run


async def reply(page, kind, /, **fields):
    await page.send_json({"type": kind, **fields})
    while "reply" not in (heard := await page.receive_json()):
        pass
    return heard["reply"]


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


@in_loop
async def test_every_route_needs_the_token_this_host_and_this_origin():
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "dGhlIHNhbXBsZSBub25jZQ=="
    async with console() as c:

        async def status(path, **headers):
            headers |= upgrade if "/ws" in path else {}
            async with c.client.get(c.root + path, headers=headers) as answer:
                return answer.status

        for path, welcome in (("/?token={}", 200), ("/{}/app.js", 200), ("/ws?token={}", 101)):
            right = path.format(c.token)
            assert await status(right) == welcome
            for wrong in ("", "x", c.token[:-1], c.token + "x", "é"):
                assert await status(path.format(wrong)) == 403
            for host in ("elsewhere.invalid", "127.0.0.1.elsewhere.invalid", "127.0.0.1:1"):
                assert await status(right, Host=host) == 403
            for origin in ("http://elsewhere.invalid", "null", "http://127.0.0.1:1"):
                assert await status(right, Origin=origin) == 403
        assert await status("/") == await status("/nothing") == 403
        assert await status(f"/{c.token}/..%2Fserver.py") == 404


@in_loop
async def test_a_watcher_can_stop_and_do_nothing_else():
    async with console(run="sim") as c, c.page() as pilot, c.page() as watcher:
        assert (await reply(pilot, "take"))["accepted"]
        await watcher.send_json({"type": "beat", "dead_man": True, "sticks": {"surge": 1}})
        for kind, fields in (
            ("ask", {"words": "arm"}),
            ("load", {}),
            ("mend", {}),
            ("release", {}),
        ):
            assert "only watches" in (await reply(watcher, kind, **fields))["text"]
        assert (await reply(watcher, "ask", words="stop"))["accepted"]
        assert (await reply(pilot, "ask", words="reset"))["accepted"]
        assert [(signal.stamp_ns, signal.words) for signal in c.sent] == [(5, "stop"), (5, "reset")]


@in_loop
async def test_only_a_page_in_control_that_vanishes_is_a_lost_operator():
    async with console() as c:
        async with c.page() as watcher:
            await watcher.send_json({"type": "hidden"})
        async with c.page() as polite:
            assert (await reply(polite, "take"))["accepted"]
            assert (await reply(polite, "release"))["accepted"]
        await until(lambda: not c.station.viewers)
        assert not c.words()
        async with c.page() as closed:
            await reply(closed, "take")
        await until(lambda: c.words() == ["operator lost"])
        async with c.page() as hidden:
            await reply(hidden, "take")
            await hidden.send_json({"type": "hidden"})
            await until(lambda: len(c.words()) == 2)
            await reply(hidden, "take")  # and now it freezes
            while len(c.words()) < 3:
                c.station.tick()
                await asyncio.sleep(0.1)
        await reply(await c.page(), "take")
        c.station.close()
    assert c.words() == ["operator lost"] * 3  # the console's own end added none


@in_loop
async def test_a_console_that_stood_still_does_not_blame_the_page():
    async with console() as c, c.page() as page:
        c.station.telemetry.scene["safety"]["operator_timeout_s"] = 0.4
        await reply(page, "take")
        time.sleep(0.5)
        c.station.tick()
        assert (await reply(page, "ask", words="ping"))["accepted"]


@in_loop
async def test_sticks_need_the_dead_man_and_a_fresh_picture():
    async with console(Mode.MANUAL) as c, c.page() as page:
        c.station.telemetry.scene["safety"]["operator_timeout_s"] = 100
        await reply(page, "take")

        async def demanded(**fields):
            await page.send_json({"type": "beat", "sticks": {"surge": 1, "yaw": -1}, **fields})
            await reply(page, "ask", words="ping")
            last = [signal for signal in c.sent if isinstance(signal, Joystick)][-1]
            return demand(last, SCENARIO.safety.pilot)

        assert await demanded(dead_man=True) == (1, 0, 0, 0, 0, -1)
        assert not any(await demanded(dead_man=False))
        for _ in range(10):
            c.station.tick()
        assert not any(await demanded(dead_man=True, seen=1))
        assert any(await demanded(dead_man=True, seen=10))
        for _ in range(30):
            c.station.tick()
        assert "fallen behind" in (await reply(page, "ask", words="arm", seen=10))["text"]
        assert (await reply(page, "ask", words="stop", seen=10))["accepted"]


@in_loop
async def test_bad_messages_are_refused_and_floods_are_cut_off():
    async with console() as c:
        async with c.page() as page:
            await reply(page, "take")
            for kind, fields in (
                ("beat", {"sticks": {"surge": math.nan}}),
                ("beat", {"sticks": {"surge": 2}}),
                ("ask", {"words": "x" * 301}),
                ("nonsense", {}),
                ("fault", {"kind": "leak"}),  # there is no trainer on a vehicle
                ("draft", {"outline": [[0, 0], [1, 1]], "spacing_m": 1, "depth_m": 1}),
                ("draft", {"text": "waypoints: ["}),
                ("load", {}),
            ):
                assert not (await reply(page, kind, **fields))["accepted"], kind
            assert not c.sent
        for flood in (["x" * (MOST_BYTES + 1)], ['{"type": "beat"}'] * 5000):
            page = await c.page()
            await until(lambda: len(c.station.viewers) == 1)
            try:
                for text in flood:
                    await page.send_str(text)
            except ConnectionError:
                pass
            await until(lambda: not c.station.viewers)
        pages = [await c.page() for _ in range(MOST_VIEWERS)]
        with pytest.raises(aiohttp.WSServerHandshakeError, match="429"):
            await c.page()
        await asyncio.gather(*(page.close() for page in pages))


@in_loop
async def test_a_stalled_page_is_sent_a_few_frames_and_holds_up_no_other():
    async with console() as c, c.page() as stalled, c.page() as live:
        await live.receive_json()
        for number in range(1, 41):
            c.station.tick()
            heard = await live.receive_json()
            assert heard["frame"]["number"] == number
            assert ("scene" in heard) == (number == 1)
            await reply(live, "ask", words="stop", seen=number)
        await stalled.send_json({"type": "ask", "words": "stop"})
        waiting = []
        while "reply" not in (heard := await stalled.receive_json()):
            waiting.append(heard)
        assert len(waiting) <= 6


@in_loop
async def test_the_plan_that_is_loaded_is_the_last_that_was_drawn():
    async with console() as c, c.page() as page:
        await reply(page, "take")
        for side in (40, 30, 4):
            outline = [[0, 0], [side, 0], [side, side], [0, side]]
            await page.send_json(
                {"type": "draft", "outline": outline, "spacing_m": 1, "depth_m": 3}
            )
        while not (shown := (await page.receive_json()).get("draft")) or len(shown) > 20:
            pass
        await page.send_json({"type": "load"})
        await until(c.words)
        loaded = json.loads(c.words()[0].removeprefix("mission load "))
        assert [stop.get("east_m", 0) for stop in loaded] == [point[0] for point in shown]


def test_a_frame_marks_what_is_stale_and_hides_what_is_unknown():
    now = SimpleNamespace(s=0.0)
    telemetry = Telemetry(lambda: now.s)
    spread = tuple(UNKNOWN if i in (0, 7) else 0.0 for i in range(36))
    north = (0.0, 0.0, math.sqrt(0.5), math.sqrt(0.5))
    telemetry.hear(topics.ESTIMATE, State(0, (1.0, 2.0, -3.0), north, pose_covariance=spread), 0.0)
    telemetry.hear(topics.STATUS, Status(9, Mode.POSITION, ""), 0.0)
    here = json.loads(json.dumps(telemetry.frame(), allow_nan=False))["estimate"]
    assert (here["east"], here["depth"], here["heading"] % 360, here["stale"]) == (
        None,
        3,
        0,
        False,
    )
    now.s = 0.8
    assert telemetry.frame()["estimate"]["stale"] and telemetry.frame()["status"]["stale"]
    assert telemetry.stamp_ns is None


def test_alarms_are_ranked_and_every_failsafe_has_advice_of_its_own():
    names = ["some device", "sensor depth", *Failsafes.model_fields]
    shown = ranked(Alarm(name, name) for name in names)
    assert (shown[0]["name"], shown[-1]["name"]) == ("leak", "some device")
    assert len({alarm["advice"] for alarm in shown}) == len(names)


def test_a_cause_is_shown_once_at_its_highest_rank():
    frozen = "the depth gauge is frozen"
    alarms = Alarm("sensor depth", frozen), Alarm("depth_lost", f"no depth: {frozen}")
    shown = ranked((*alarms, Alarm("some device", "frozen")))
    assert [alarm["name"] for alarm in shown] == ["depth_lost", "some device"]


def test_a_topside_console_says_if_the_vehicle_would_not_miss_it():
    telemetry = Telemetry()
    assert not telemetry.frame()["unmissed"]
    telemetry.scene = scene.describe(SCENARIO, "vehicle", False)
    assert not telemetry.frame()["unmissed"]
    telemetry.scene["computer"] += "-vehicle"
    assert telemetry.frame()["unmissed"]
    scene.apply(telemetry.scene, {"safety.require_operator": True})
    assert not telemetry.frame()["unmissed"]


def test_a_limit_that_is_changed_while_running_is_drawn():
    facts = scene.describe(SCENARIO, "hil", False)
    scene.apply(facts, {"safety.fence.radius_m": 7.0, "control.speed_mps": 1.0})
    assert facts["safety"]["fence"] == {"radius_m": 7.0}
    assert facts["trainer"] is None


def test_a_taken_port_is_refused_and_tokens_differ():
    with listen(LOOPBACK, 0) as taken, pytest.raises(InputError, match="free port"):
        choose(LOOPBACK, taken.getsockname()[1])
    assert choose(LOOPBACK, 0).token != choose(LOOPBACK, 0).token
