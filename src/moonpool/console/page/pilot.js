// The keyboard and the gamepad. Sticks count only while the dead-man is held.

import { byId, write } from "./dom.js";
import { heard, news, send } from "./link.js";

const KEYS = {
  surge: ["KeyW", "KeyS"],
  sway: ["KeyA", "KeyD"],
  heave: ["KeyR", "KeyF"],
  yaw: ["KeyQ", "KeyE"],
};
// In the standard mapping of the W3C, whose axes are positive to the right and downwards.
const PAD_AXES = { yaw: 0, heave: 1, sway: 2, surge: 3 };
const LEFT_BUMPER = 4, BACK = 8;

const down = new Set();
let stopHeld = false;

const gamepad = () => navigator.getGamepads?.().find((pad) => pad?.mapping === "standard");

function read(pad) {
  const each = (table, value) =>
    Object.fromEntries(Object.entries(table).map(([axis, where]) => [axis, value(where)]));
  // Without the focus, a browser may go on reporting a gamepad's last state.
  if (pad?.buttons[LEFT_BUMPER].pressed && document.hasFocus()) {
    const sticks = each(PAD_AXES, (index) => Math.max(-1, Math.min(1, -pad.axes[index])));
    return { dead_man: true, sticks };
  }
  const typing = document.activeElement?.matches("input[type=number], select");
  if (typing || !(down.has("ShiftLeft") || down.has("ShiftRight"))) return { dead_man: false };
  return { dead_man: true, sticks: each(KEYS, ([more, less]) => down.has(more) - down.has(less)) };
}

/** Answers each frame, so a page that has stopped running is missed. */
function beat() {
  const pad = gamepad(), now = heard.frame.control === "mine" ? read(pad) : {};
  send("beat", now);
  const moved = Object.entries(now.sticks ?? {}).filter(([, value]) => Math.abs(value) > 0.1);
  const sticks = moved.map(([axis, value]) => `${axis} ${Math.round(100 * value)} %`).join(", ");
  const state = now.dead_man ? `● Dead-man held: ${sticks || "neutral"}` : "○ Dead-man released";
  write(byId("sticks"), `${state}. ${pad ? "Gamepad ready." : "No gamepad: press a button on it."}`);
}

export function startPiloting(stop) {
  news.addEventListener("frame", beat);
  setInterval(() => {
    const pressed = Boolean(gamepad()?.buttons[BACK]?.pressed);
    if (pressed && !stopHeld) stop();
    stopHeld = pressed;
    if (heard.frame.control === "mine" && read(gamepad()).dead_man) beat();
  }, 40);
  addEventListener("keydown", (event) => {
    if (event.code === "Space") event.preventDefault();
    if (event.repeat) return;
    if (event.code === "Space") return stop();
    if (event.metaKey) down.clear(); // macOS reports no release while Command is down
    else down.add(event.code);
    beat();
  });
  addEventListener("keyup", (event) => {
    if (event.code === "Space") event.preventDefault(); // or it would press the focused button
    down.delete(event.code);
    beat();
  });
  for (const name of ["blur", "contextmenu"]) addEventListener(name, () => down.clear());
  document.addEventListener("visibilitychange", () => {
    down.clear();
    if (document.hidden) send("hidden");
  });
}
