// Talking to the view's server: a stream of scenes, and calls to the API.

import { byId, showNotice } from "./dom.js";

const RETRY_MILLISECONDS = 1000;

const token = () => sessionStorage.getItem("token");

function request(method, path, body) {
  const headers = { "Content-Type": "application/json" };
  if (token()) headers.Authorization = `Bearer ${token()}`;
  return fetch(`api/${path}`, { method, headers, body: body && JSON.stringify(body) });
}

/** The answer to a call. If there is none, the reason is shown, unless `quiet`. */
export async function call(method, path, body, { quiet = false } = {}) {
  let reason = "The view's server does not answer.";
  try {
    const response = await request(method, path, body);
    const answer = await response.json();
    if (response.ok) return answer;
    reason = answer.reason;
  } catch {
    // The reason above stands.
  }
  if (!quiet) showNotice(reason);
  return null;
}

/** For ever: send `wish()`, pass on what is new in the scene, and ask again after a repaint. */
export async function watchScenes(wish, onNews, onLoss) {
  for (;;) {
    const health = await request("GET", "health").catch(() => null);
    if (health?.status === 401) {
      await askForToken();
      continue;
    }
    onLoss(health?.ok ? await stream(wish, onNews) : "");
    await new Promise((wake) => setTimeout(wake, RETRY_MILLISECONDS));
  }
}

/** Resolves, to the server's reason, when the connection is lost. */
function stream(wish, onNews) {
  const address = new URL("scenes", location.href.replace(/^http/, "ws"));
  const socket = new WebSocket(address, ["wardrop", token()].filter(Boolean));
  const ask = () => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(wish()));
  socket.onopen = ask;
  socket.onmessage = ({ data }) => {
    requestAnimationFrame(ask);
    onNews(JSON.parse(data));
  };
  return new Promise((lost) => (socket.onclose = ({ reason }) => lost(reason)));
}

function askForToken() {
  const dialog = byId("login");
  const form = dialog.querySelector("form");
  if (token()) byId("login-fault").textContent = "That was not the token.";
  form.reset();
  form.onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", form.elements.token.value);
    dialog.close();
  };
  dialog.showModal();
  return new Promise((done) => (dialog.onclose = done));
}
