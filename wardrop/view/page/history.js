// The planner's events, the newest first: all of the site's, a robot's or a task's.

import { button, byId, element, fill, pill, showTab } from "./dom.js";
import { Listing } from "./listing.js";
import { timeOfDay } from "./words.js";

const MAX_LISTED = 1000;
const TONES = { done: "good", in_service: "good", failed: "bad", step_failed: "bad", out_of_service: "bad", late: "held" };

let subject = {};

export class History extends Listing {
  constructor(state, go) {
    super(state, {
      name: "history",
      list: "event-list",
      path: "events",
      most: MAX_LISTED,
      fields: () => ({ ...subject, step: go.step() }),
      rows: ({ events }) => events.toReversed().map((event) => row(event, state.floor, go)),
      nothing: () => "No events are kept.",
    });
    this.#showSubject();
  }

  /** Of a { robot }, a { task }, or the site. */
  open(of = {}) {
    subject = of;
    this.#showSubject();
    fill(byId("event-list"), []);
    showTab("history");
    this.restart();
  }

  #showSubject() {
    const [[kind, name] = []] = Object.entries(subject);
    fill(byId("history-subject"), [
      element("b", {}, kind ? `Of the ${kind} ${name}` : "Of the whole site"),
      kind && button("Show all", () => this.open(), "link"),
    ]);
  }
}

function row({ seq, time, kind, task, robot, device, closure, by, reason, note }, floor, go) {
  const [noun, verb = ""] = kind.split(".");
  const link = (name, of) => button(name, () => go.history(of), "link");
  const place = [closure?.node, closure?.to].filter(Boolean).map((name) => floor.placeOf(name));
  const robotLink = robot && link(robot, { robot });
  const thing = task ? link(task, { task }) : device || place.join(" ↔ ") || robotLink || noun;
  const details = [
    robotLink && robotLink !== thing && robotLink,
    note,
    by !== "planner" && `by ${by}`,
    reason && `“${reason}”`,
  ].filter(Boolean);
  return element(
    "li",
    { key: seq },
    element(
      "div",
      {},
      element("time", { className: "muted" }, timeOfDay(time)),
      element("b", {}, thing),
      pill(verb.replaceAll("_", " ") || noun, TONES[verb]),
    ),
    element("p", { className: "muted" }, ...details.flatMap((part, place) => [place && " · ", part])),
  );
}
