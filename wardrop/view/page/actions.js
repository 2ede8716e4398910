// Buttons that change the fleet. Each lands on what the person saw, and once.
//
// The row under the pointer stays there while the panels change. A button that takes another's
// place is locked until it can have been seen. The second click of a double click does nothing.

import { byId, element, showNotice } from "./dom.js";

const SEEING_MILLISECONDS = 700;
const RESTING_PIXELS = 3;

const panels = byId("panels");
const running = new Set();
const lockedUntil = new Map();
let vacated = []; // where actions were until a moment ago
let pointer = null; // where a mouse came to rest
let pressed = null; // the last action taken, which is expected to go
let lostAim = false; // the action under the resting pointer has gone, by someone else's doing
let isOffline = false;
const slack = { above: 0, below: 0, scrolled: 0 }; // what it took to keep a row in place

/** `what` is the action and its object. A `question` is asked first. */
export function action(label, what, run, { question, ...properties } = {}) {
  const key = JSON.stringify(what);
  const onclick = async (event) => {
    if (event.detail > 1 || isLocked(key)) return;
    if (event.detail && lostAim) {
      lostAim = false;
      return showNotice("Nothing was done: the button under the pointer had changed.");
    }
    if (question && !confirm(question)) return;
    pressed = key;
    running.add(key);
    showLocks();
    try {
      await run();
    } finally {
      running.delete(key);
      lock(key);
      showLocks();
    }
  };
  const made = element("button", { type: "button", key, onclick, ...properties }, label);
  made.classList.add("action");
  return made;
}

/** With no planner to carry them out, all actions are locked. */
export function setOffline(offline) {
  isOffline = offline;
}

/** Make a change that may move actions about. */
export function steadily(change) {
  const [before, aimed] = [places(), under(".action")?.dataset.key];
  const row = under("#panels li:has(.action)");
  const anchors = row ? [under(".action"), row].filter(Boolean) : [];
  const tops = anchors.map((anchor) => anchor.getBoundingClientRect().top);
  change();
  const kept = anchors.findIndex((anchor) => anchor.checkVisibility());
  if (kept >= 0) putBack(anchors[kept], tops[kept]);
  if (aimed && aimed !== pressed && aimed !== under(".action")?.dataset.key) lostAim = true;
  lockNewcomers(before, places());
  showLocks();
}

const under = (selector) =>
  pointer && document.elementFromPoint(pointer.x, pointer.y)?.closest(selector);

const allActions = () => [...document.querySelectorAll(".action")];

/** Of the actions on the screen. */
function places() {
  return allActions()
    .map((each) => ({ key: each.dataset.key, box: each.getBoundingClientRect() }))
    .filter(({ box }) => box.width && box.bottom > 0 && box.top < innerHeight);
}

function lockNewcomers(before, after) {
  const now = performance.now();
  const isAmong = (others) => (one) =>
    others.some(
      ({ key, box }) =>
        key === one.key && Math.hypot(box.x - one.box.x, box.y - one.box.y) < RESTING_PIXELS,
    );
  const [stays, stayed] = [isAmong(after), isAmong(before)];
  const left = before.filter((place) => !stays(place)).map((place) => ({ ...place, at: now }));
  vacated = [...vacated.filter(({ at }) => now - at < SEEING_MILLISECONDS), ...left];
  for (const { key, box } of after.filter((place) => !stayed(place))) {
    if (vacated.some((old) => old.key !== key && overlap(old.box, box))) lock(key);
  }
}

const overlap = (a, b) =>
  a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

const isLocked = (key) => isOffline || running.has(key) || lockedUntil.has(key);

function lock(key) {
  clearTimeout(lockedUntil.get(key));
  const unlock = () => {
    lockedUntil.delete(key);
    showLocks();
  };
  lockedUntil.set(key, setTimeout(unlock, SEEING_MILLISECONDS));
}

function showLocks() {
  for (const each of allActions()) each.ariaDisabled = isLocked(each.dataset.key) || null;
}

/** Scroll the panels until an element is where it was, and add room where they run out of it. */
function putBack(anchor, top) {
  const off = () => anchor.getBoundingClientRect().top - top;
  const scroll = () => {
    const from = panels.scrollTop;
    panels.scrollTop += off();
    slack.scrolled += panels.scrollTop - from;
  };
  if (Math.abs(off()) < 1) return;
  scroll();
  if (off() <= -1) setSlack({ above: slack.above - off() });
  if (off() >= 1) setSlack({ below: slack.below + panels.clientHeight + off() });
  scroll();
}

function setSlack(change) {
  Object.assign(slack, change);
  for (const side of ["above", "below"]) panels.style.setProperty(`--${side}`, `${slack[side]}px`);
}

addEventListener("pointermove", ({ pointerType, clientX: x, clientY: y }) => {
  if (pointerType === "touch") return;
  if (pointer && Math.hypot(x - pointer.x, y - pointer.y) < RESTING_PIXELS) return;
  [pointer, pressed, lostAim] = [{ x, y }, null, false];
});
addEventListener("touchstart", () => ([pointer, lostAim] = [null, false]));
addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault();
});
panels.addEventListener("wheel", () => ([slack.scrolled, lostAim] = [0, false]), { passive: true });
panels.addEventListener("pointerleave", () => {
  pointer = null;
  steadily(() => {
    panels.scrollTop -= slack.scrolled;
    setSlack({ above: 0, below: 0, scrolled: 0 });
  });
});
