// Control, arming, modes and the emergency stop; and the start of everything else.

import { byId, onHold, write } from "./dom.js";
import { ask, connect, heard, isSilent, news, part, send, tell } from "./link.js";
import { startPiloting } from "./pilot.js";
import { showReadouts } from "./readouts.js";
import { showTasks, startTasks } from "./tasks.js";
import { showViews } from "./views.js";

const CONTROL = {
  free: "Take control",
  mine: "✔ In control\nhold to give up",
  taken: "Watching\nhold to take over",
};
const SUBJECTS = { take: "", release: "", fault: "fault", mend: "mend", current: "current", draft: "plan" };
const modes = [...document.querySelectorAll("[data-mode]")];
let chosen = "position", queued = false;

const isArmed = () => (part("status")?.mode ?? "disarmed") !== "disarmed";

function stop() {
  ask("stop");
  dispatchEvent(new Event("emergency"));
}

function showReply({ detail: { accepted, to, text } }) {
  const subject = SUBJECTS[to] ?? to;
  const echoed = to === "load" || !(to in SUBJECTS); // the supervisor answers with the mode
  const words = accepted && echoed ? subject : [subject, text].filter(Boolean).join(": ");
  const time = new Date().toTimeString().slice(0, 8);
  byId("reply").className = accepted ? "" : "refused";
  write(byId("reply"), `${accepted ? "✔" : "✖"} ${time} ${words}`);
}

function showCommands() {
  const status = part("status"), { control } = heard.frame;
  if (control === "mine") heard.lost = "";
  write(byId("control"), CONTROL[control]);
  for (const group of document.querySelectorAll(".commands")) group.disabled = control !== "mine";
  for (const button of modes) {
    button.ariaPressed = button.dataset.mode === status?.mode;
    button.classList.toggle("chosen", !isArmed() && button.dataset.mode === chosen);
  }
  const latched = Boolean(status?.alarms.some(({ name }) => name === "emergency_stop"));
  [byId("arm").hidden, byId("reset").hidden] = [latched, !latched];
  byId("arm").disabled = isArmed();
  write(byId("arm"), isArmed() ? "Armed" : `Hold to arm: ${chosen.replace("_", ", ")}`);
}

function show() {
  if (queued) return;
  queued = true;
  requestAnimationFrame(() => {
    queued = false;
    showCommands();
    showReadouts();
    showTasks();
    showViews();
  });
}

const tooShort = () => tell(false, "", "keep the button down for a second");
const toggleControl = () => send(heard.frame.control === "mine" ? "release" : "take");
onHold(byId("control"), toggleControl, tooShort, () => heard.frame.control !== "free");
onHold(byId("arm"), () => ask(`arm ${chosen}`), tooShort);
onHold(byId("reset"), () => ask("reset"), tooShort);
byId("disarm").onclick = () => ask("disarm");
// On the press, not the release. A click with no press is from the keyboard or a screen reader.
byId("stop").onpointerdown = stop;
byId("stop").onclick = (event) => event.detail === 0 && stop();
for (const button of modes) {
  button.onclick = () => {
    if (isArmed()) ask(`arm ${button.dataset.mode}`);
    else chosen = button.dataset.mode;
  };
}
news.addEventListener("reply", showReply);
news.addEventListener("frame", show);
setInterval(() => isSilent() && show(), 100);
startTasks();
startPiloting(stop);
connect();
write(byId("reply"), "Take control to give commands. STOP works from any page.");
