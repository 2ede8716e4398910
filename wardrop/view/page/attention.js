// The cards of what needs a person, and their number in the header.

import { byId, element, fill, pill, setText } from "./dom.js";
import { troubles } from "./troubles.js";
import { count } from "./words.js";

const FIRST_LISTED = 4;
const MAX_LISTED = 100;

let showsAll = false;

export function showAttention(state, go) {
  const all = troubles(state, go);
  showsAll &&= all.length > FIRST_LISTED;
  const listed = all.slice(0, showsAll ? MAX_LISTED : FIRST_LISTED);
  byId("attention").hidden = byId("needs").hidden = !all.length;
  const more = all.length > listed.length ? `: the first ${listed.length} of ${count(all.length)}` : "";
  setText("attention-title", `Needs a person${more}`);
  setText("needs", count(all.length));
  fill(byId("troubles"), listed.map(row));
  byId("more-troubles").hidden = all.length <= FIRST_LISTED;
  setText("more-troubles", showsAll ? "Show fewer" : "Show more");
  byId("more-troubles").onclick = () => {
    showsAll = !showsAll;
    go.refresh();
  };
  byId("needs").onclick = () => {
    go.select(null);
    byId("attention").scrollIntoView();
  };
}

const row = ({ key, title, pills, reason, remedy, actions = [] }) =>
  element(
    "li",
    { key },
    element("div", {}, element("b", {}, title), ...pills.map((text) => pill(text, "bad"))),
    element("p", { className: "reason" }, reason),
    element("p", { className: "muted" }, remedy),
    element("div", { className: "actions" }, ...actions),
  );
