"""The control station: which browser has control, and what becomes of each one's messages."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from moonpool.console import messages as said
from moonpool.console.drafts import draft, points
from moonpool.console.link import Link, Publish
from moonpool.console.scene import Scene
from moonpool.console.telemetry import Telemetry
from moonpool.console.trainer import Trainer
from moonpool.console.viewer import Viewer
from moonpool.errors import InputError, RunError
from moonpool.guidance.mission_file import load_words
from moonpool.signals import Mode

FRAME_S = 0.1
_STICKS_FRAMES, _COMMAND_FRAMES = 5, 20
"""Sticks, or a command, from a page whose picture is more frames behind than this are dropped."""
_JOYSTICK_FIRST_S = 0.2
"""The supervisor must hear a joystick before it is asked for manual mode."""


class Station:
    """One browser has control. The others watch, and can press the emergency stop."""

    def __init__(self, telemetry: Telemetry, publish: Publish) -> None:
        self.telemetry, self.link = telemetry, Link(telemetry, publish)
        self.viewers: set[Viewer] = set()
        self._trainer = Trainer(telemetry, publish)
        self._holder: Viewer | None = None
        self._heard_s = self._ticked_s = time.monotonic()
        self._manual_until_s = 0.0
        self._number = 0
        self._tasks: set[asyncio.Task[None]] = set()
        self._planning = asyncio.Lock()

    def set_scene(self, scene: Scene) -> None:
        """Take the facts of the run, which may be a new one."""
        if self.telemetry.scene.get("run", scene["run"]) != scene["run"]:
            self.telemetry.forget()
            self._trainer = Trainer(self.telemetry, self.link.publish)
            for viewer in self.viewers:
                viewer.note(trail=[])
        self.telemetry.scene = scene

    def join(self, viewer: Viewer) -> None:
        """A page has connected."""
        self.viewers.add(viewer)
        viewer.note(trail=list(self.telemetry.trail))

    def leave(self, viewer: Viewer) -> None:
        """A page has gone."""
        self.viewers.discard(viewer)
        self._lose(viewer, "its connection ended")

    def close(self) -> None:
        """The console is ending, which is no loss of an operator: a hold goes on."""
        self._holder = None

    def tick(self) -> None:
        """Notice a frozen page, and send each page a frame."""
        now_s, telemetry = time.monotonic(), self.telemetry
        # Time for which the console itself stood still does not count against the page.
        self._heard_s += max(now_s - self._ticked_s - 2 * FRAME_S, 0.0)
        self._ticked_s = now_s
        patience_s = telemetry.scene.get("safety", {}).get("operator_timeout_s", 1.5)
        if self._holder and now_s - self._heard_s > patience_s:
            self._lose(self._holder, "the page stopped answering")
        self.link.tick()
        self._trainer.tick()
        self._number += 1
        faults = [f"{fault.kind} {fault.target}".strip() for fault in self._trainer.faults]
        frame = {**telemetry.frame(), "number": self._number, "faults": faults}
        facts = {"scene": telemetry.scene, "route": telemetry.route, "loaded": telemetry.mission}
        for viewer in self.viewers:
            control = "mine" if viewer is self._holder else "taken" if self._holder else "free"
            viewer.show({**frame, "control": control}, facts)

    def hear(self, viewer: Viewer, message: said.Message) -> None:
        """Act on a page's message. Nothing here waits, so a stop is never behind another."""
        viewer.seen = max(viewer.seen, min(message.seen, self._number))
        behind = self._number - message.seen
        if isinstance(message, said.Beat):
            if viewer is self._holder and behind <= _COMMAND_FRAMES:
                self._beat(message, fresh=behind <= _STICKS_FRAMES)
        elif message.type == "hidden":
            self._lose(viewer, "its tab was hidden")
        elif isinstance(message, said.Ask) and message.words == "stop":
            self._manual_until_s = 0.0
            self._answer(viewer, "stop", lambda: self.link.ask("stop"))
        else:
            subject = message.words if isinstance(message, said.Ask) else message.type
            self._answer(viewer, subject, lambda: self._obey(viewer, message, behind))

    def _beat(self, beat: said.Beat, fresh: bool) -> None:
        self._heard_s = min(time.monotonic(), self._ticked_s + FRAME_S)
        self.link.attend()
        manual = self.telemetry.mode is Mode.MANUAL or time.monotonic() < self._manual_until_s
        if manual or beat.dead_man:
            self.link.pilot(beat.sticks if beat.dead_man and fresh else {})
        else:
            self.link.stop_piloting()

    async def _obey(self, viewer: Viewer, message: said.Message, behind: int) -> str:
        if behind > _COMMAND_FRAMES and getattr(message, "words", "") != "disarm":
            raise RunError("not sent, as this page had fallen behind. Look again, then repeat it")
        if isinstance(message, said.Draft):
            return await self._draft(viewer, message)
        if message.type == "take":
            return self._hand_to(viewer)
        if viewer is not self._holder:
            raise RunError("this page only watches. Take control first")
        if isinstance(message, said.Ask):
            return await self._ask(message.words)
        if isinstance(message, said.Break | said.Mend | said.Current):
            self._trainer.obey(message)
            return "sent to the simulation"
        if isinstance(message, said.Fly):
            if not (stops := viewer.draft):
                raise RunError("there is no plan to load. Draw an area, or open a file")
            mode = await self.link.ask(load_words(stops))
            self.telemetry.mission = points(stops)
            return mode
        self._holder = None
        self.link.stop_piloting()
        self.link.sign_off()
        return "control is given up"

    async def _ask(self, words: str) -> str:
        if words.split() == ["arm", Mode.MANUAL.value]:
            holder, self._manual_until_s = self._holder, time.monotonic() + 2.0
            self.link.pilot({})
            await asyncio.sleep(_JOYSTICK_FIRST_S)
            if self._holder is not holder or not self._manual_until_s:
                raise RunError("not sent, as it was overtaken")
        else:
            self._manual_until_s = 0.0
        return await self.link.ask(words)

    async def _draft(self, viewer: Viewer, wish: said.Draft) -> str:
        """One plan is made at a time, and only for a page's latest wish."""
        viewer.wish, viewer.draft = wish, ()
        async with self._planning:
            if viewer.wish is wish:
                stops = await asyncio.to_thread(draft, wish, self.telemetry.scene)
            if viewer.wish is not wish:
                return "planning again"
        viewer.draft = stops
        viewer.note(draft=points(stops))
        return f"{len(stops)} waypoints"

    def _hand_to(self, viewer: Viewer) -> str:
        if self._holder and self._holder is not viewer:
            self._holder.note(lost="another browser took over")
        self._holder, self._heard_s = viewer, time.monotonic()
        self.link.sign_off()  # which clears the alarm that a lost page left
        return "this page has control. Give it up before you leave this tab"

    def _lose(self, viewer: Viewer, why: str) -> None:
        if viewer is not self._holder:
            return
        self._holder = None
        viewer.note(lost=why)
        self.link.forget_sign_off()
        self._spawn(self._report_loss())

    async def _report_loss(self) -> None:
        """Also while disarmed, since a request to arm may be on its way."""
        with suppress(RunError):
            await self.link.ask("operator lost")
        if self._holder is None:
            self.link.stop_piloting()

    def _answer(
        self, viewer: Viewer, subject: str, work: Callable[[], Coroutine[Any, Any, str]]
    ) -> None:
        async def answer() -> None:
            try:
                viewer.note(reply={"to": subject, "accepted": True, "text": await work()})
            except (InputError, RunError) as error:
                viewer.note(reply={"to": subject, "accepted": False, "text": str(error)})

        self._spawn(answer())

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
