// Text reaches the page only through textContent, so a device's words can never be markup.

const HOLD_MS = 1000;

export const byId = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const listed = new WeakMap();

/** Fills a list, but only if its rows have changed. */
export function list(element, rows, draw) {
  const key = JSON.stringify(rows);
  if (listed.get(element) !== key) element.replaceChildren(...rows.map(draw));
  listed.set(element, key);
}

export const known = (value) => typeof value === "number";

export function fixed(value, digits, unit = "") {
  return known(value) ? value.toFixed(digits).replace(/^-(?=[0.]*$)/, "") + unit : "–";
}

export const compass = (degrees) =>
  known(degrees) ? `${String(Math.round(degrees) % 360).padStart(3, "0")}°` : "–";

/** The number in a field, or null if it is empty. */
export const typed = (id) => byId(id).value === "" ? null : byId(id).valueAsNumber;

/** Acts once a button has been held for a second, by a pointer or by Enter. */
export function onHold(button, act, tooShort, needed = () => true) {
  let timer = null;
  const cancel = () => {
    clearTimeout(timer);
    timer = null;
    button.classList.remove("holding");
  };
  const begin = () => {
    if (button.disabled || timer !== null) return;
    if (!needed()) return act();
    button.classList.add("holding");
    timer = setTimeout(() => {
      cancel();
      if (!button.matches(":disabled")) act();
    }, HOLD_MS);
  };
  const end = () => {
    if (timer !== null) tooShort();
    cancel();
  };
  button.addEventListener("pointerdown", (event) => event.button === 0 && begin());
  button.addEventListener("keydown", (event) => event.key === "Enter" && !event.repeat && begin());
  button.addEventListener("contextmenu", (event) => event.preventDefault());
  for (const name of ["pointerup", "pointerleave", "pointercancel", "keyup", "blur"]) {
    button.addEventListener(name, end);
  }
  // A stop must not be undone by a finger that was already on the button.
  addEventListener("emergency", cancel);
}
