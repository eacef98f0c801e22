// The tabs: go to a place, plan and fly a survey, and the trainer.

import { byId, fixed, known, list, typed, write } from "./dom.js";
import { ask, heard, MOST_BYTES, news, part, send, tell } from "./link.js";
import { marks, startViews } from "./views.js";

const GOAL = ["east_m", "north_m", "depth_m", "altitude_m", "heading_deg"];
const FILE_BYTES_PER_MS = 200; // well within the rate at which the console hangs up
const tabs = [...document.querySelectorAll("[data-tab]")];
let tab, fileText = "", offered, replanning, freeMs = 0;

function openTab(name) {
  tab = name;
  for (const button of tabs) {
    button.ariaPressed = button.dataset.tab === name;
    byId(`tab-${button.dataset.tab}`).hidden = button.dataset.tab !== name;
  }
}

function forgetGoal() {
  for (const id of GOAL) byId(id).value = "";
}

function go() {
  const given = GOAL.filter((id) => known(typed(id))).map((id) => `${id}=${typed(id)}`);
  if (given.length) ask(`goto ${given.join(" ")}`);
  else tell(false, "goto", "click the plan first, or type where to go");
}

function replan() {
  heard.draft = [];
  clearTimeout(replanning);
  if (!fileText && marks.outline.length < 3) return;
  if (fileText && performance.now() < freeMs) {
    replanning = setTimeout(replan, freeMs - performance.now());
    return;
  }
  if (fileText) freeMs = performance.now() + new Blob([fileText]).size / FILE_BYTES_PER_MS;
  const depth = part("estimate")?.depth, keep = byId("keep").value;
  if (typed("level") === null) byId("level").value = keep === "depth_m" ? depth?.toFixed(1) : 2;
  const levels = { spacing_m: typed("spacing"), [keep]: typed("level") };
  send("draft", { outline: marks.outline, text: fileText, ...levels });
}

function outline(corners, text = "") {
  [marks.outline, fileText] = [corners, text];
  replan();
}

async function openFile({ target }) {
  outline([], await target.files[0].slice(0, MOST_BYTES).text()); // `send` refuses one that is cut
  target.value = "";
}

function pickPlace(place) {
  if (tab === "survey") return outline([...marks.outline, place]);
  openTab("go");
  [byId("east_m").value, byId("north_m").value] = place.map((metres) => metres.toFixed(2));
}

function pickDepth(depth) {
  openTab("go");
  [byId("depth_m").value, byId("altitude_m").value] = [depth.toFixed(1), ""];
}

function follow({ detail: { accepted, to } }) {
  if (accepted && to.startsWith("goto")) forgetGoal();
  if (accepted && to === "load") {
    outline([]);
    if (part("status").mode !== "disarmed") ask("mission start");
  }
}

function progress() {
  const mission = part("mission");
  if (heard.draft.length) {
    const legs = heard.draft.slice(1).map(([east, north], i) => {
      return Math.hypot(east - heard.draft[i][0], north - heard.draft[i][1]);
    });
    const length = fixed(legs.reduce((sum, leg) => sum + leg, 0), 0, " m");
    return `Not yet sent: ${heard.draft.length} waypoints, ${length}.`;
  }
  const hint = "Click the corners of an area on the plan.";
  if (!mission || mission.stale) return hint;
  const left = mission.label === "running" ? `, ${fixed(mission.left_m, 0, " m")} to go` : "";
  return `Mission ${mission.label}: ${mission.reached} of ${mission.waypoints}${left}. ${hint}`;
}

function showTrainer() {
  const { trainer } = heard.scene, option = (name) => new Option(name.replace("_", " "), name);
  tabs.at(-1).hidden = !trainer;
  if (!trainer) return;
  list(byId("kind"), Object.keys(trainer.targets), option);
  list(byId("target"), trainer.targets[byId("kind").value], option);
  write(byId("faults"), `Injected: ${heard.frame.faults.join("; ") || "nothing"}.`);
  if (offered) return;
  offered = true;
  const [east, north] = trainer.current_mps;
  byId("current").value = Math.hypot(east, north).toFixed(1);
  byId("set").value = Math.round(Math.atan2(east, north) * 180 / Math.PI + 360) % 360;
}

export function showTasks() {
  if (!fileText && marks.outline.length < 3) heard.draft = []; // it was cleared meanwhile
  marks.target = GOAL.slice(0, 3).map(typed);
  write(byId("progress"), progress());
  const disarmed = part("status")?.mode === "disarmed";
  write(byId("start"), disarmed && heard.draft.length ? "Load" : "Start");
  showTrainer();
}

export function startTasks() {
  startViews(pickPlace, pickDepth);
  for (const button of tabs) button.onclick = () => openTab(button.dataset.tab);
  openTab("go");
  news.addEventListener("reply", follow);
  const clicks = {
    go,
    forget: forgetGoal,
    browse: () => byId("file").click(),
    undo: () => outline(marks.outline.slice(0, -1)),
    erase: () => outline([]),
    start() {
      if (heard.draft.length) send("load");
      else if (!fileText && !marks.outline.length) ask("mission start");
      else tell(false, "load", "this area has no lanes yet. Finish it, or clear it");
    },
    pause: () => ask("mission pause"),
    resume: () => ask("mission resume"),
    mend: () => send("mend"),
    inject() {
      send("fault", { kind: byId("kind").value, target: byId("target").value, size: +typed("size") });
    },
    flow() {
      const speed = typed("current"), set = typed("set") * Math.PI / 180;
      send("current", { east_mps: speed * Math.sin(set), north_mps: speed * Math.cos(set) });
    },
  };
  for (const [id, act] of Object.entries(clicks)) byId(id).onclick = act;
  byId("file").onchange = openFile;
  byId("spacing").onchange = byId("level").onchange = replan;
  byId("keep").onchange = () => {
    byId("level").value = "";
    replan();
  };
}
