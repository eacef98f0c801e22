// The mode, the instruments, the health of sensors and thrusters, and the alarms.

import { byId, compass, fixed, known, list, make, write } from "./dom.js";
import { heard, isSilent, part } from "./link.js";

const SIGNS = { danger: "✖ DANGER", warning: "▲ WARNING", caution: "● CAUTION" };
const spoken = (mode) => mode.replace("_", ", ").toUpperCase();

function dial(id, source, value, note, warning = "") {
  const [, big, small] = byId(id).children;
  byId(id).className = source?.stale ? "stale" : warning ? "doubted" : "";
  write(big, source ? value : "–");
  write(small, !source ? "no data" : source.stale ? "STALE" : warning ? `▲ ${warning}` : note);
}

function instruments(status) {
  const here = part("estimate"), bottom = part("bottom"), battery = part("battery");
  const holding = status && !["disarmed", "manual"].includes(status.mode);
  const wanted = holding ? part("reference") : null;
  const set = (text) => wanted ? `set ${text}` : "";
  const lost = (name) => status?.lost.includes(name) ? "not trusted" : "";
  const low = status?.alarms.some(({ name }) => name === "low_battery") ? "low" : "";
  const metres = (value) => fixed(value, value < 100 ? 2 : 1, " m");
  const sigma = Math.sqrt(Math.max(here?.covariance[0], here?.covariance[2]));
  const spread = known(here?.east) ? `±${fixed(2 * sigma, sigma < 0.5 ? 2 : 1, " m")}` : "–";
  const digits = Math.hypot(here?.east, here?.north) < 100 ? 1 : 0;
  const place = `E ${fixed(here?.east, digits)}  N ${fixed(here?.north, digits)}`;
  const volts = known(battery?.volts) ? fixed(battery.volts, 1, " V") : "";
  const charge = known(battery?.fraction) ? fixed(100 * battery.fraction, 0, " %") : "";
  const turns = Math.abs(status?.turns), way = status?.turns > 0 ? "right ↻" : "left ↺";
  const floor = known(bottom?.depth_m) ? `bottom ${fixed(bottom.depth_m, 1, " m")}` : "no echo";
  dial("depth", here, metres(here?.depth), set(metres(wanted?.depth)), lost("depth"));
  dial("altitude", bottom, metres(bottom?.altitude_m), floor);
  dial("heading", here, compass(here?.heading), set(compass(wanted?.heading)), lost("heading"));
  dial("position", here, spread, place, lost("position"));
  dial("battery", battery, charge || volts, charge && volts, low);
  dial("turns", status, fixed(turns, 1), turns < 0.25 ? "" : `unwind ${way}`);
}

function health() {
  const sensors = heard.frame.sensors.map((row) => ({ ...row, stale: row.stale || isSilent() }));
  list(byId("sensors"), sensors, ({ name, state, level, used, text, stale }) => {
    const good = state === "ok" && used && level === 0;
    const word = stale ? "? stale" : good ? "✔ ok" : `${used ? "▲" : "✖"} ${state}`;
    const tone = stale ? "stale" : good ? "good" : "bad";
    const row = make("li", tone, make("span", "", name), make("b", "", word));
    return Object.assign(row, { title: text });
  });
  const thrust = part("thrust");
  byId("thrusters").className = thrust?.stale ? "stale" : "";
  const loads = thrust?.rows.map(([name, , throttle]) => [name, Math.round(100 * throttle)]) ?? [];
  list(byId("thrusters"), loads, ([name, percent]) => {
    const fill = make("i", ""), size = Math.min(Math.abs(percent), 100) / 2;
    Object.assign(fill.style, { left: `${percent < 0 ? 50 - size : 50}%`, width: `${size}%` });
    const load = make("b", "", size >= 49 ? "▲ max" : `${percent} %`);
    return make("li", "", make("span", "", name), load, make("span", "bar", fill));
  });
  const tether = part("tether"), advice = part("advice"), lines = [];
  if (tether && !tether.stale) {
    lines.push(`Tether: ${fixed(tether.length_m, 0, " m")} out.\nPull: ${fixed(tether.force_n, 0, " N")}.`);
  }
  if (advice && !advice.stale && known(advice.range_m)) {
    lines.push(`Ship: go ${fixed(advice.range_m, 0, " m")} on ${compass(advice.bearing_deg)}.`);
  }
  write(byId("cable"), lines.join("\n"));
}

function alarms(status) {
  const unknown = !status || status.stale;
  byId("alarm-panel").className = unknown ? "stale" : "";
  const calm = { rank: "calm", text: unknown ? "? Alarms are not known" : "✔ No alarms" };
  const rows = status?.alarms.length ? status.alarms : [calm];
  list(byId("alarms"), rows, ({ rank, text, advice }, i) => {
    const count = rows.length > 1 ? ` ${i + 1}/${rows.length}` : "";
    const title = make("b", "", advice ? `${SIGNS[rank]}${count}: ${text}` : text);
    return make("li", rank, title, make("span", "", advice ?? ""));
  });
}

function banner(status) {
  if (isSilent()) {
    return "✖ NO CONNECTION TO THE CONSOLE. What is shown is old, and STOP may not arrive.";
  }
  if (!status) return "No vehicle has been heard yet. Waiting for the stack.";
  if (status.stale) return "✖ NO WORD FROM THE VEHICLE. What is shown is old. Check the tether.";
  if (heard.lost) return `▲ This page lost control: ${heard.lost}.`;
  return heard.frame.unmissed
    ? "● If the tether is cut, the vehicle goes on as it is. Set safety.require_operator to end that."
    : "";
}

export function showReadouts() {
  const status = part("status"), { vehicle, mode } = heard.scene;
  const armed = status && status.mode !== "disarmed";
  const tone = status?.failsafe ? "failsafe" : armed ? "armed" : "";
  byId("mode").className = status?.stale ? "stale" : tone;
  write(byId("mode"), status ? (armed ? "ARMED · " : "") + spoken(status.mode) : "NO DATA");
  write(byId("cause"), (status?.failsafe ? "▲ Failsafe: " : "") + (status?.cause ?? ""));
  const setting = { sim: "SIMULATION", hil: "EMULATED DEVICES", replay: "REPLAY" }[mode];
  write(byId("vehicle"), [setting, vehicle].filter(Boolean).join(" · "));
  write(byId("banner"), banner(status));
  byId("banner").hidden = !banner(status);
  instruments(status);
  health();
  alarms(status);
}
