// Building the page. Text only ever becomes text nodes, so no name can be taken for markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (label, onclick, className = "") =>
  element("button", { type: "button", onclick, className }, label);

/** Set a parent's children, but keep those that are unchanged: a click on one may be under way. */
export function fill(parent, children) {
  children.forEach((child, place) => {
    const old = parent.children[place];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
    else renewHandlers(old, child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

function renewHandlers(old, fresh) {
  const buttons = (root) => [root, ...root.querySelectorAll("button")];
  const handlers = buttons(fresh).map(({ onclick }) => onclick);
  buttons(old).forEach((kept, place) => (kept.onclick = handlers[place]));
}

export function showTab(name) {
  for (const tab of byId("tabs").children) {
    tab.ariaSelected = tab.value === name;
    byId(tab.value).hidden = tab.value !== name;
  }
}

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export const count = (number) => number.toLocaleString("en");
export const percent = (share) => `${Math.round(100 * share)}%`;
export const inOrder = new Intl.Collator("en", { numeric: true }).compare;

export function duration(exact) {
  const seconds = Math.round(exact);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  if (hours) return `${count(hours)} h ${minutes} min`;
  return minutes ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}

const NOTICE_MILLISECONDS = 6000;
let noticeTimer;

export function showNotice(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MILLISECONDS);
}
