// The form for a new task, which always says whether the task was taken.

import { byId, setText, showNotice, showTab, sleep } from "./dom.js";
import { request } from "./server.js";
import { DUE_HINT, readDue } from "./terms.js";

const ASK_AGAIN_MILLISECONDS = 2000;

const form = byId("task");
let attempt = null; // a task that got no answer keeps its id, so that a retry cannot double it
let isSending = false;

export function useInTask(field, node) {
  form.elements[field].value = node;
  showTab("tasks");
}

export function startTaskForm(state, onTaken) {
  form.querySelector("button").onclick = (event) => {
    if (event.detail > 1) event.preventDefault();
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (isSending) return;
    if (!state.connected && !attempt) return say("Not taken: there is no word from the planner.", "bad");
    isSending = true;
    await submit(state, onTaken).finally(() => (isSending = false));
  };
}

function say(text, tone = "") {
  setText("submitted", text);
  byId("submitted").className = tone;
}

function filledIn() {
  const [pick, drop, due] = ["pick", "drop", "due"].map((name) => form.elements[name].value.trim());
  return { pick, drop, due, priority: form.elements.priority.valueAsNumber };
}

async function submit(state, onTaken) {
  const [wanted, content] = [filledIn(), JSON.stringify(filledIn())];
  const earlier = attempt?.content === content ? attempt : null;
  const due = earlier ? earlier.due : await readDue(wanted.due, state);
  if (Number.isNaN(due)) return say(`Not taken. ${DUE_HINT}`, "bad");
  const sent = (attempt = { content, due, id: earlier?.id ?? newId() });
  const taken = () => {
    attempt = null;
    // An empty form cannot be sent a second time by mistake.
    if (JSON.stringify(filledIn()) === content) form.reset();
    say(`Taken as ${sent.id}: ${wanted.pick} → ${wanted.drop}.`, "good");
    onTaken();
  };
  say("Sending…");
  const { answer, reason, isUnsure } = await request("POST", "tasks", { ...wanted, id: sent.id, due });
  if (answer) return taken();
  if (isUnsure) {
    say(`No answer: ${sent.id} may or may not have been taken. Submit again; it will not be doubled.`, "bad");
    findOut(sent, taken);
  } else {
    attempt = null;
    say(`Not taken: ${reason}`, "bad");
    showNotice(reason);
  }
}

/** Ask after a task that got no answer, until the planner is back or another is sent. */
async function findOut(sent, taken) {
  while (attempt === sent) {
    const { answer, status } = await request("GET", `tasks/${sent.id}`);
    if (attempt !== sent) return;
    if (answer) return taken();
    if (status === 404) return say("Not taken: the planner was away. Submit it again.", "bad");
    await sleep(ASK_AGAIN_MILLISECONDS);
  }
}

function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(5));
  return `view-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}
