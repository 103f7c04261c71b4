// Requests to the daemon, with the token if it wants one.

import { h } from "./dom.js";

// The daemon rations plots and history, so those may take a while. Its state never does.
const PATIENCE_MS = 60000;
const refusal = h("p.error", { role: "alert" });
export const login = h(
  "dialog",
  { ariaLabel: "This page needs its token" },
  h(
    "form",
    h("h2", "This page needs its token"),
    h("p.quiet", "Whoever set rigwatch up has it. This browser will remember it."),
    h("input", { name: "username", defaultValue: "rigwatch", autocomplete: "username", hidden: true }),
    h("label", "Token", h("input", { name: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autocomplete: "current-password" })),
    refusal,
    h("div.buttons", h("button.primary", "Open")),
  ),
);
document.body.append(login);

login.querySelector("form").onsubmit = (event) => {
  event.preventDefault();
  localStorage.token = event.target.token.value.trim();
  event.target.reset();
  login.close();
};

async function request(path, query = {}, options = {}) {
  const { token } = localStorage;
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const given = Object.entries(query).filter(([, value]) => value);
  const response = await fetch(`api/${path}?${new URLSearchParams(given)}`, { headers, ...options });
  if (response.status === 401 && !login.open && token === localStorage.token) {
    refusal.textContent = token ? "That token was refused." : "";
    login.showModal();
  }
  if (response.ok) return response;
  const { error, revision } = await response.json().catch(() => ({ error: `the daemon answered ${response.status}` }));
  throw Object.assign(new Error(error), { status: response.status, revision });
}

export const machinePath = (machine, rest) => `machines/${encodeURIComponent(machine)}/${rest}`;

export async function get(path, query, patience_ms = PATIENCE_MS) {
  return (await request(path, query, { signal: AbortSignal.timeout(patience_ms) })).json();
}

export const bytes = async (path, query) => (await request(path, query)).arrayBuffer();

export function post(path, body) {
  return request(path, {}, { method: "POST", body: JSON.stringify(body), signal: AbortSignal.timeout(PATIENCE_MS) });
}

/** For a button's click. A plain link could not carry the token. */
export const download = (path, query) => async ({ target }) => {
  target.disabled = true;
  try {
    const response = await request(path, query);
    const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), PATIENCE_MS);
  } catch (error) {
    alert(`The download failed: ${error.message}`);
  } finally {
    target.disabled = false;
  }
};

/** Runs a job again and again, never twice at once. `now` runs it as soon as it can. */
export function repeat(job, every_ms) {
  let [timer, busy, again, stopped] = [0, false, false, false];
  async function now() {
    clearTimeout(timer);
    again = busy;
    if (busy || stopped) return;
    busy = true;
    try {
      await job();
    } finally {
      busy = false;
      timer = setTimeout(now, again ? 0 : every_ms);
    }
  }
  now();
  return { now, stop: () => (stopped = true) };
}
