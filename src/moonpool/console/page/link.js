// The socket to the console, and all that has come over it.

const SILENCE_MS = 600;
const RETRY_MS = 1000;
const DEAD_MS = 5000;
const TRAIL_POINTS = 3600;
export const MOST_BYTES = 512 * 1024; // the console hangs up on more, which would be a lost operator

export const heard = {
  frame: { number: 0, sensors: [], faults: [], control: "free" },
  scene: {},
  route: [],
  loaded: [],
  draft: [],
  trail: [],
  lost: "",
};
export const news = new EventTarget();

let socket, heardMs = -Infinity, trailedMs = 0;

export const isSilent = () => performance.now() - heardMs > SILENCE_MS;

/** A part of the frame, marked stale if it is or if the console has gone quiet. */
export function part(name) {
  const found = heard.frame[name];
  return found && { ...found, stale: found.stale || isSilent() };
}

export function tell(accepted, to, text) {
  news.dispatchEvent(new CustomEvent("reply", { detail: { accepted, to, text } }));
}

/** Nothing is kept for later: a command that cannot go now must not go when it is forgotten. */
export function send(type, fields = {}) {
  const text = JSON.stringify({ type, seen: heard.frame.number, ...fields });
  if (new TextEncoder().encode(text).length >= MOST_BYTES) {
    tell(false, type, "the file is too large for this page. Use `moonpool plan` and `mission`");
  } else if (socket?.readyState === WebSocket.OPEN) {
    socket.send(text);
  } else if (type !== "beat" && type !== "hidden") {
    tell(false, fields.words ?? type, "NOT SENT: there is no connection to the console");
  }
}

export const ask = (words) => send("ask", { words });

function extendTrail({ estimate, bottom }) {
  if (!estimate || estimate.stale || performance.now() - trailedMs < 500) return;
  trailedMs = performance.now();
  const sounding = bottom && !bottom.stale ? bottom.depth_m : null;
  heard.trail.push([estimate.east, estimate.north, estimate.depth, sounding]);
  if (heard.trail.length > TRAIL_POINTS) heard.trail.shift();
}

export function connect() {
  const own = socket = new WebSocket(`ws://${location.host}/ws${location.search}`);
  let watchdog;
  const end = () => {
    clearTimeout(watchdog);
    own.onclose = own.onmessage = null;
    own.close();
    if (heard.frame.control === "mine") heard.lost = "the connection ended";
    Object.assign(heard.frame, { control: "free", number: 0 });
    heard.draft = [];
    heardMs = -Infinity;
    setTimeout(connect, RETRY_MS);
  };
  // A link that is cut closes no socket.
  const watch = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(end, DEAD_MS);
  };
  watch();
  own.onclose = end;
  own.onmessage = ({ data }) => {
    watch();
    const { reply, ...rest } = JSON.parse(data);
    Object.assign(heard, rest);
    if (reply) tell(reply.accepted, reply.to, reply.text);
    if (!rest.frame) return;
    heardMs = performance.now();
    extendTrail(rest.frame);
    news.dispatchEvent(new Event("frame"));
  };
}
