// The page: keeps the newest scene, and passes it to the map and the panels.

import { showBuilding } from "./building.js";
import { byId, count, setText, showNotice } from "./dom.js";
import { Figures } from "./figures.js";
import { Fleet } from "./fleet.js";
import { Floor } from "./floor.js";
import { FloorMap } from "./map.js";
import { showControls, startTaskForm } from "./operate.js";
import { showSelection } from "./selection.js";
import { watchScenes } from "./server.js";
import { Timeline } from "./timeline.js";
import { readTraffic } from "./traffic.js";

const FOUND_NODE_PIXELS = 18;

// A scene's fields, with the floor and the traffic unpacked, and the fleet and the selection.
export const state = { connected: false, served: true, last_step: null, selection: null };
export const map = new FloorMap(state, select);
const figures = new Figures(reveal);
const timeline = new Timeline();

const isReplay = () => state.last_step !== null;

function takeNews(news) {
  if (!Object.keys(news).length) return;
  const { floor, traffic, ...rest } = news;
  Object.assign(state, rest, { served: true });
  if (floor) takeFloor(new Floor(floor));
  if (news.status) takeStatus();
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
    state.selection = null;
    map.camera.fit(floor);
  } else floor.level = state.floor.level;
  Object.assign(state, { floor, fleet: new Fleet(floor) });
  const present = new Set([...floor.roles, ...floor.shared.map(({ kind }) => kind)]);
  for (const entry of byId("legend").querySelectorAll("[data-role]")) {
    entry.hidden = !present.has(entry.dataset.role);
  }
  setText("floor-name", floor.name);
  document.title = `${floor.name} · Wardrop`;
}

function takeLoss(reason) {
  Object.assign(state, { connected: false, served: false });
  if (reason) showNotice(reason);
  showPanels();
}

function showPanels() {
  const { status, connected } = state;
  const [text, tone] = condition();
  setText("condition", text);
  byId("condition").className = `pill ${tone}`;
  document.body.classList.toggle("replaying", isReplay());
  document.body.classList.toggle("stale", !connected);
  byId("empty").hidden = Boolean(status);
  if (!status) return;
  const total = isReplay() ? ` of ${count(Math.floor(state.last_step))}` : "";
  setText("step", `Step ${count(Math.floor(status.step))}${total}`);
  figures.show(status);
  showBuilding(state, showLevel, reveal);
  showControls(state);
  showSelection(state, reveal);
}

function condition() {
  if (!state.served) return ["No answer from the view's server", "bad"];
  if (!state.connected || !state.status) return ["No word from the planner", "bad"];
  if (isReplay()) return ["Replay", ""];
  return state.status.paused ? ["Paused", "held"] : ["Live", "good"];
}

function select(selection) {
  state.selection = selection;
  map.repaint({ floor: false });
  showPanels();
}

/** Select a robot or a node, and bring it into sight. */
function reveal(selection) {
  select(selection);
  const { floor, fleet } = state;
  const robot = fleet.robots.get(selection.robot);
  const [spot, level] =
    "node" in selection
      ? [floor.spot(selection.node), floor.levels[selection.node]]
      : [robot?.spot, robot?.level];
  if (level) showLevel(level);
  const zoom = FOUND_NODE_PIXELS / (floor.size * map.camera.scale);
  if (!spot || (zoom <= 2 && map.camera.sight(0)(spot))) return;
  map.camera.zoom(Math.max(1, zoom));
  map.camera.centre(spot);
}

function find(event) {
  event.preventDefault();
  const name = event.target.elements.name.value.trim();
  if (state.fleet?.robots.has(name)) reveal({ robot: name });
  else if (state.floor?.numbers.has(name)) reveal({ node: state.floor.numbers.get(name) });
  else if (name) showNotice(`There is no robot or node named ${name}.`);
}

function animate(now) {
  requestAnimationFrame(animate);
  if (isReplay() && state.status) timeline.advance(state, now);
  map.paint(now);
}

byId("find").onsubmit = find;
addEventListener("keydown", ({ key }) => key === "Escape" && select(null));
startTaskForm();
watchScenes(() => ({ robot: state.selection?.robot, step: timeline.step }), takeNews, takeLoss);
requestAnimationFrame(animate);
