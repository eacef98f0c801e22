// The plan view and the side view. Both draw the same things, each a point of east, north and depth.

import { byId, known } from "./dom.js";
import { heard, part } from "./link.js";
import { ellipse, INK, Sheet } from "./sheet.js";

const ARROW = "M0 -16L11 12L0 6L-11 12Z", BOX = "M-11 -7H11V7H-11Z", DOT = "M-3 -3H3V3H-3Z";
const TRIANGLE = "M0 -8L8 6H-8Z", HULL = "M-15 -7H15L9 5H-9Z", CROSS = "M-12 0H12M0 -12V12";
const RING = "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0 -16 0";
const CLICK_PX = 8, TOOLS_PX = 48; // the buttons and the title lie over the top of each view

/** What the operator has marked, but not yet sent. */
export const marks = { target: [null, null, null], outline: [] };

const plan = new Sheet(byId("plan")), side = new Sheet(byId("side"));
let along = 0; // the side view's horizontal axis: east, or north
let fitting = true, fittedTo = "", wholeSite = true;

const placeOf = (state) => [state?.east, state?.north, state?.depth];
const deep = ([east, north, up]) => [east, north, -up];
const beacons = () => heard.scene.site?.net?.beacons ?? [];
const flown = (stops) => stops.map(([e, n, up, altitude]) => [e, n, altitude ? null : -up]);
const mission = () => flown(heard.loaded.length ? heard.loaded : heard.scene.mission ?? []);
const cable = (name) => part(name)?.points.map(deep) ?? [];
const truth = () => byId("truth").checked ? part("truth") : null;

function landmarks() {
  return [
    placeOf(part("estimate")),
    placeOf(part("ship")),
    placeOf(truth()),
    ...(wholeSite ? beacons() : []).map((beacon) => deep(beacon.position_m)),
    ...mission(),
    ...flown(heard.route),
    ...flown(heard.draft),
    ...cable("cable"),
  ];
}

function span(values) {
  const good = values.filter(known);
  return good.length ? [Math.min(...good), Math.max(...good)] : [0, 0];
}

/** The plan stays still under the pointer: it is fitted again only when something leaves it. */
function fitPlan() {
  const points = landmarks().filter(([east, north]) => known(east) && known(north));
  const first = [0, TOOLS_PX], room = plan.box.map((size, i) => Math.max(size - first[i], 1));
  const outside = (point) => {
    return plan.pixels(point).some((at, i) => at < first[i] + 12 || at > plan.box[i] - 12);
  };
  const shown = `${plan.box} ${heard.scene.vehicle} ${known(part("estimate")?.east)}`;
  if (!fitting || (shown === fittedTo && !points.some(outside))) return;
  fittedTo = shown;
  const spans = [0, 1].map((i) => span(points.map((point) => point[i])));
  const least = beacons().length || !wholeSite ? 4 : 20;
  const scales = spans.map(([low, high], i) => room[i] / Math.max(1.3 * (high - low), least));
  plan.scale = [Math.min(...scales), -Math.min(...scales)];
  plan.centre = spans.map(([low, high], i) => (low + high - first[i] / plan.scale[i]) / 2);
}

function fitSide() {
  const depths = [...landmarks().map((point) => point[2]), part("bottom")?.depth_m];
  const deepest = Math.max(span(depths)[1], 2), step = 10 ** Math.floor(Math.log10(deepest)) / 2;
  const floor = Math.ceil(1.15 * deepest / step) * step;
  side.scale = [plan.scale[0], Math.max(side.box[1] - TOOLS_PX - 10, 1) / floor];
  side.centre = [plan.centre[along], (side.box[1] / 2 - TOOLS_PX) / side.scale[1]];
}

function drawShared(sheet, flat, shape) {
  const line = (points, ...look) => sheet.line(points.map(flat), ...look);
  const symbol = (point, ...look) => sheet.symbol(flat(point), ...look);
  const here = part("estimate"), ship = part("ship"), real = truth();
  const turned = (state) => sheet === plan ? state.heading ?? 0 : 0;
  line(mission(), INK.plan, 1, [3, 4]);
  if (heard.route.length) {
    line(flown(heard.route), INK.plan, 2);
    symbol(flown(heard.route).at(-1), RING, INK.plan, { hollow: true });
  }
  line(flown(heard.draft), INK.draft, 2, [8, 4]);
  symbol(flown(heard.draft)[0] ?? [], DOT, INK.draft, { label: "start" });
  line(heard.trail, INK.trail, 1.5);
  for (const { id, position_m } of beacons()) {
    symbol(deep(position_m), TRIANGLE, INK.beacon, { label: id });
  }
  line(cable("cable"), part("cable")?.stale ? INK.stale : "#000", 2.5);
  const top = ship ? placeOf(ship) : cable("cable").at(-1) ?? [];
  symbol(top, HULL, ship?.stale ? INK.stale : "#fff", { label: ship?.stale ? "ship, stale" : "ship" });
  if (here) {
    const [xx, xy, yy, zz] = here.covariance.map(Number), at = flat(placeOf(here));
    const spread = sheet === plan ? [xx, xy, yy] : [along ? yy : xx, 0, zz];
    if (at.every(known)) sheet.line(ellipse(at, ...spread), INK.trail, 1, [4, 3], "#e69f0030");
    // With no position, the depth is still worth seeing.
    if (sheet === side && !known(at[0])) at[0] = side.centre[0];
    const look = { degrees: turned(here), hollow: here.stale, label: here.stale ? "STALE" : "" };
    const pointed = sheet === side || known(here.heading);
    sheet.symbol(at, pointed ? shape : RING, here.stale ? INK.stale : INK.vehicle, look);
  }
  if (real) {
    line(cable("true_cable"), INK.truth, 1.5, [2, 3]);
    symbol(placeOf(real), shape, INK.truth, { degrees: turned(real), hollow: true, label: "truth" });
  }
  if (marks.target.some(known)) {
    const target = marks.target.map((value, i) => value ?? placeOf(here)[i]);
    symbol(target, CROSS + RING, INK.draft, { hollow: true, label: "go here?" });
  }
}

function drawPlan() {
  plan.clear();
  fitPlan();
  const lost = part("estimate") && !known(part("estimate").east);
  plan.grid(`Plan, in m. North is up.${lost ? "  ▲ THE POSITION IS NOT KNOWN" : ""}`);
  const fence = heard.scene.safety?.fence;
  if (fence?.radius_m) {
    const centre = [fence.east_m ?? 0, fence.north_m ?? 0], size = (fence.radius_m / 2.448) ** 2;
    plan.line(ellipse(centre, size, 0, size), INK.limit, 2, [10, 5]);
    plan.symbol([centre[0], centre[1] + fence.radius_m], "", INK.limit, { label: "fence" });
  }
  plan.line([...marks.outline, ...marks.outline.slice(0, 1)], INK.draft, 1, [], "#8a2b9e18");
  for (const corner of marks.outline) plan.symbol(corner, DOT, INK.draft);
  drawShared(plan, (point) => point, ARROW);
}

function drawSide() {
  side.clear();
  fitSide();
  side.grid(`Side, seen from the ${along ? "east" : "south"}. Depth in m.`);
  const [left, right] = [0, side.box[0]].map((x) => side.metres([x, 0])[0]);
  const level = (depth, colour, dash, label) => {
    side.line([[left, depth], [right, depth]], colour, 2, dash);
    side.symbol([side.metres([30, 0])[0], depth], "", colour, { label });
  };
  level(0, INK.truth, [], "");
  level(heard.scene.safety?.max_depth_m, INK.limit, [10, 5], "depth limit");
  side.line(heard.trail.map((point) => [point[along], point[3]]), INK.bottom, 2);
  const bottom = part("bottom"), at = placeOf(part("estimate"))[along] ?? side.centre[0];
  if (known(bottom?.depth_m)) {
    const slope = (along ? bottom.slope_north : bottom.slope_east) ?? 0, half = 40 / side.scale[0];
    const ends = [-half, half].map((off) => [at + off, bottom.depth_m + slope * off]);
    side.line(ends, bottom.stale ? INK.stale : INK.bottom, 6);
    side.symbol(ends[1], "", INK.bottom, { label: "bottom" });
  }
  drawShared(side, (point) => [point[along], point[2]], BOX);
}

export function showViews() {
  drawPlan();
  drawSide();
}

/** The point `about`, by default the vehicle, stays where it is on the screen. */
function zoom(times, about = placeOf(part("estimate"))) {
  fitting = false;
  const scale = Math.min(Math.max(plan.scale[0] * times, 0.01), 2000);
  plan.centre = plan.centre.map((at, i) => {
    return known(about[i]) ? about[i] + (at - about[i]) * plan.scale[0] / scale : at;
  });
  plan.scale = [scale, -scale];
}

/** A drag pans the plan. A click picks a place on it, or a depth in the side view. */
export function startViews(pickPlace, pickDepth) {
  let drag = null;
  plan.canvas.onpointerdown = ({ offsetX, offsetY, pointerId, button }) => {
    if (button) return;
    plan.canvas.setPointerCapture(pointerId);
    drag = { from: [offsetX, offsetY], centre: plan.centre, moved: false };
  };
  plan.canvas.onpointermove = ({ offsetX, offsetY }) => {
    if (!drag) return;
    const moved = [offsetX - drag.from[0], offsetY - drag.from[1]];
    drag.moved ||= Math.hypot(...moved) > CLICK_PX;
    if (!drag.moved) return;
    fitting = false;
    plan.centre = drag.centre.map((at, i) => at - moved[i] / plan.scale[i]);
  };
  plan.canvas.onpointerup = () => {
    if (drag && !drag.moved) pickPlace(plan.metres(drag.from));
    drag = null;
  };
  plan.canvas.onpointercancel = () => drag = null;
  plan.canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(-Math.sign(event.deltaY) / 8), plan.metres([event.offsetX, event.offsetY]));
  };
  side.canvas.onclick = ({ offsetY }) => pickDepth(Math.max(side.metres([0, offsetY])[1], 0));
  byId("zoom-in").onclick = () => zoom(1.5);
  byId("zoom-out").onclick = () => zoom(1 / 1.5);
  byId("fit").onclick = () => [fitting, fittedTo, wholeSite] = [true, "", true];
  byId("close-up").onclick = () => [fitting, fittedTo, wholeSite] = [true, "", false];
  byId("turn-side").onclick = () => along = 1 - along;
}
