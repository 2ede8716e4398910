// Talking to the view's server: a stream of scenes, and calls to the API.

import { byId, setText, showNotice, sleep } from "./dom.js";

const RETRY_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 20_000;
const SILENCE_MILLISECONDS = 10_000; // the server answers each wish within a second
const TOKEN = /^[\w.~-]{16,256}$/;

const token = () => sessionStorage.getItem("token");
let hasData = false;

/** The `answer`, or else a `reason`. `isUnsure` if the call may have taken effect all the same. */
export async function request(method, path, body) {
  const headers = { "Content-Type": "application/json" };
  if (token()) headers.Authorization = `Bearer ${token()}`;
  try {
    const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
    const options = { method, headers, signal, body: body && JSON.stringify(body) };
    const response = await fetch(`api/${path}`, options);
    const { ok, status } = response;
    // What a token has shown must go with it, and a fresh page is sure to have none of that.
    if (status === 401 && hasData) location.reload();
    const answer = await response.json();
    return ok ? { answer, status } : { ...answer, status, isUnsure: status >= 500 };
  } catch {
    return { reason: "the view's server does not answer", isUnsure: true };
  }
}

/** The answer to a call that changes something. If there is none, the reason is shown. */
export async function call(method, path, body) {
  const { answer, reason, isUnsure } = await request(method, path, body);
  if (!answer) showNotice(`${isUnsure ? "It may or may not have been done" : "Not done"}: ${reason}`);
  return answer;
}

export const query = (fields) =>
  new URLSearchParams(Object.entries(fields).filter(([, value]) => value));

/** For ever: send `wish()`, pass on what is new in the scene, and ask again after a repaint. */
export async function watchScenes(wish, onNews, onLoss, onCaller) {
  for (;;) {
    const { answer, status } = await request("GET", "token");
    if (status === 401) {
      if (hasData) return;
      await askForToken(token() && "That was not the token.");
      continue;
    }
    if (answer) onCaller(answer);
    if (answer && !answer.rights.includes("look")) {
      if (hasData) return location.reload();
      await askForToken(`The token of ${answer.name} may not look at the fleet.`);
      continue;
    }
    hasData ||= Boolean(answer);
    onLoss(answer ? await stream(wish, onNews) : "");
    await sleep(RETRY_MILLISECONDS);
  }
}

/** Resolves, to the server's reason, when the connection is lost or falls silent. */
function stream(wish, onNews) {
  const address = new URL("scenes", location.href.replace(/^http/, "ws"));
  const socket = new WebSocket(address, ["wardrop", token()].filter(Boolean));
  return new Promise((lost) => {
    let watch;
    const expectAnswer = () => {
      clearTimeout(watch);
      watch = setTimeout(() => (socket.close(), lost("")), SILENCE_MILLISECONDS);
    };
    const ask = () => {
      if (socket.readyState !== WebSocket.OPEN) return;
      socket.send(JSON.stringify(wish()));
      expectAnswer();
    };
    expectAnswer();
    socket.onopen = ask;
    socket.onmessage = ({ data }) => {
      clearTimeout(watch);
      requestAnimationFrame(ask);
      onNews(JSON.parse(data));
    };
    socket.onclose = ({ reason }) => lost(reason);
  });
}

export function signOut() {
  sessionStorage.removeItem("token");
  location.reload();
}

function askForToken(fault) {
  const dialog = byId("login");
  const form = dialog.querySelector("form");
  if (fault) setText("login-fault", fault);
  form.reset();
  form.onsubmit = (event) => {
    event.preventDefault();
    const typed = form.elements.token.value.trim();
    if (!TOKEN.test(typed)) {
      return setText("login-fault", "A token has 16 to 256 letters, digits or . _ ~ -");
    }
    sessionStorage.setItem("token", typed);
    dialog.close();
  };
  dialog.showModal();
  return new Promise((done) => (dialog.onclose = done));
}
