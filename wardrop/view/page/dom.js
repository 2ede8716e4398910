// Building the page. Text only ever becomes text nodes, so no name can be taken for markup.

export const byId = (id) => document.getElementById(id);

/** A `key` says which thing the element stands for: see `fill`. Children that are falsy are left out. */
export function element(tag, { key, ...properties } = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  if (key !== undefined) made.dataset.key = key;
  made.append(...children.filter(Boolean));
  return made;
}

export const button = (label, onclick, className = "") =>
  element("button", { type: "button", onclick, className, key: label }, label);

export const pill = (text, tone = "") => element("span", { className: `pill ${tone}` }, text);

const identity = (node) => `${node.nodeName} ${node.dataset?.key}`;

/** Set a parent's children. An element stays with its thing, and so do a focus and a click on it. */
export function fill(parent, children) {
  const old = Map.groupBy(parent.childNodes, identity);
  const nodes = children.filter(Boolean).map((child) => {
    const kept = old.get(identity(child))?.shift();
    return kept ? renew(kept, child) : child;
  });
  for (const unused of [...old.values()].flat()) unused.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function renew(kept, fresh) {
  if (kept instanceof Text) {
    if (kept.data !== fresh.data) kept.data = fresh.data;
    return kept;
  }
  for (const name of kept.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) kept.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (kept.getAttribute(name) !== value) kept.setAttribute(name, value);
  }
  kept.onclick = fresh.onclick;
  fill(kept, [...fresh.childNodes]);
  return kept;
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

const NOTICE_MILLISECONDS = 6000;
let noticeTimer;

export function showNotice(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MILLISECONDS);
}

export const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
