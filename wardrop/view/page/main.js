// The page: keeps the newest scene, and passes it to the map and the panels.

import { setOffline, steadily } from "./actions.js";
import { showAttention } from "./attention.js";
import { showBuilding } from "./building.js";
import { may, setRights } from "./commands.js";
import { showControls } from "./controls.js";
import { byId, setText, showNotice, showTab } from "./dom.js";
import { showFigures } from "./figures.js";
import { Fleet } from "./fleet.js";
import { Floor } from "./floor.js";
import { History } from "./history.js";
import { lookUp } from "./look-up.js";
import { FloorMap } from "./map.js";
import { showRobots } from "./robots.js";
import { showSelection } from "./selection.js";
import { signOut, watchScenes } from "./server.js";
import { startTaskForm } from "./task-form.js";
import { TaskList } from "./tasks.js";
import { Timeline } from "./timeline.js";
import { readTraffic } from "./traffic.js";
import { readWalls } from "./walls.js";
import { count, duration, listed } from "./words.js";

const FOUND_NODE_PIXELS = 18;

// A scene's fields, with the floor and the traffic unpacked, and the fleet and the selection.
export const state = { connected: false, served: true, last_step: null, selection: null };
export const map = new FloorMap(state, select);
const timeline = new Timeline();
// How one part of the page leads to another.
const go = {
  select: (selection) => (selection ? reveal(selection) : select(null)),
  tasks: (filter) => openList(tasks, filter),
  history: (subject) => openList(history, subject),
  refresh: showPanels,
  step: () => (isReplay() ? timeline.step : null),
};
const tasks = new TaskList(state, go);
const history = new History(state, go);
let caller = { name: null, rights: [] };

const isReplay = () => state.last_step !== null;

function takeNews(news) {
  if (!Object.keys(news).length) return;
  const { floor, traffic, ...rest } = news;
  Object.assign(state, rest, { served: true });
  if (floor) takeFloor(new Floor(floor, state.courses));
  if (floor || news.status) takeStatus();
  if ("traffic" in news) state.traffic = traffic && readTraffic(traffic, state.floor, state.status);
  map.repaint({ floor: "floor" in news || "traffic" in news });
  showPanels();
}

/** The map goes along with a selected robot that takes a lift. */
function takeStatus() {
  const chosen = state.fleet.robots.get(state.selection?.robot);
  const wasShown = state.fleet.shows(chosen);
  state.fleet.update(state.status, performance.now());
  if (wasShown && chosen.level && chosen.level !== state.floor.level) showLevel(chosen.level);
}

function showLevel(level) {
  state.floor.level = level;
  map.repaint();
  showPanels();
}

function takeFloor(floor) {
  if (floor.digest !== state.floor?.digest) {
    if (state.selection?.robot === undefined) state.selection = null;
    byId("show-reserved").checked = floor.vehicles.length > 0;
    map.camera.fit(floor);
  } else {
    if (!floor.sharedNamed(state.selection?.shared) && state.selection?.shared) state.selection = null;
    floor.level = state.floor.level;
    map.camera.refit(floor);
  }
  Object.assign(state, { floor, fleet: new Fleet(floor) });
  const present = new Set([...floor.roles, ...floor.shared.map(({ kind }) => kind)]);
  if (floor.chargers.length) present.add("charger");
  for (const entry of byId("legend").querySelectorAll("[data-role]")) {
    entry.hidden = !present.has(entry.dataset.role);
  }
  byId("keep-out").hidden = true;
  if (floor.walls) takeWalls(floor);
  setText("floor-name", floor.name);
  document.title = `${floor.name} · Wardrop`;
}

async function takeWalls(floor) {
  floor.surround(await readWalls(floor.walls));
  byId("keep-out").hidden = !floor.picture.hasKeepOut;
  map.camera.refit();
}

function takeLoss(reason) {
  Object.assign(state, { connected: false, served: false });
  if (reason) showNotice(reason);
  showPanels();
}

function showPanels() {
  steadily(fillPanels);
}

function fillPanels() {
  const { status, connected } = state;
  setRights(isReplay() ? [] : caller.rights);
  setOffline(!connected);
  byId("task").hidden = !may("submit");
  byId("sign-out").hidden = caller.name === null;
  setText("sign-out", `Sign out ${caller.name}`);
  const [text, tone] = condition();
  setText("condition", text);
  byId("condition").className = `pill ${tone}`;
  document.body.classList.toggle("replaying", isReplay());
  document.body.classList.toggle("stale", !connected);
  byId("empty").hidden = Boolean(status);
  if (!status) return;
  setText("step", timeOf(status));
  const unkept = "Robots drive through these doors and lifts without asking for them";
  setText("unkept", status.unkept.length ? `${unkept}: ${listed(status.unkept)}.` : "");
  showAttention(state, go);
  showFigures(state);
  for (const list of [tasks, history]) list.showAge();
  showRobots(status, reveal);
  showBuilding(state, showLevel, reveal);
  showControls(state);
  showSelection(state, go);
}

function timeOf({ clock, step, step_seconds }) {
  const steps = isReplay() ? [step, state.last_step] : [step];
  if (clock === "lockstep") return `Step ${steps.map((n) => count(Math.floor(n))).join(" of ")}`;
  return steps.map((n) => duration(n * step_seconds)).join(" of ");
}

function condition() {
  if (!state.served) return ["No answer from the view's server", "bad"];
  if (!state.connected || !state.status) return ["No word from the planner", "bad"];
  if (isReplay()) return ["Replay", ""];
  if (state.status.alarm.on) return [state.status.paused ? "Alarm, paused" : "Alarm", "bad"];
  return state.status.paused ? ["Paused", "held"] : ["Live", "good"];
}

function select(selection) {
  state.selection = selection;
  map.isFollowing = true;
  map.repaint({ floor: false });
  showPanels();
}

function openList(list, wanted) {
  // On a phone the selection would cover it.
  if (matchMedia("(max-width: 760px)").matches) select(null);
  list.open(wanted);
  byId("tabs").scrollIntoView();
}

/** Select something, and bring it into sight. */
function reveal(selection) {
  select(selection);
  const { floor, fleet } = state;
  const robot = fleet.robots.get(selection.robot);
  const node = "shared" in selection ? floor.nodeOf(selection.shared) : selection.node;
  const [spot, level] =
    node === undefined ? [robot?.spot, robot?.level] : [floor.spot(node), floor.levels[node]];
  if (level) showLevel(level);
  const zoom = FOUND_NODE_PIXELS / (floor.size * map.camera.scale);
  if (!spot || (zoom <= 2 && map.camera.sight(0)(spot))) return;
  map.camera.zoom(Math.max(1, zoom));
  map.camera.centre(spot);
}

function find(event) {
  event.preventDefault();
  const name = event.target.elements.name.value.trim();
  if (!name || !state.floor) return;
  const { selection, notice } = lookUp(name, state);
  if (selection) reveal(selection);
  else showNotice(notice);
}

function animate(now) {
  requestAnimationFrame(animate);
  if (isReplay() && state.status) timeline.advance(state, now);
  map.paint(now);
}

byId("find").onsubmit = find;
addEventListener("keydown", ({ key }) => key === "Escape" && select(null));
byId("deselect").onclick = () => select(null);
byId("robot-filter").oninput = showPanels;
byId("more-robots").addEventListener("click", showPanels);
for (const tab of byId("tabs").children) {
  tab.onclick = () => {
    showTab(tab.value);
    showPanels();
    for (const list of [tasks, history]) list.refresh();
  };
}
byId("sign-out").onclick = signOut;
startTaskForm(state, () => tasks.open());
const wish = () => ({ robot: state.selection?.robot, step: timeline.step });
watchScenes(wish, takeNews, takeLoss, (given) => (caller = given));
requestAnimationFrame(animate);
