// Talking to the daemon. The token travels in a header and never in a cookie, so no other site can borrow it.

const TOKEN_KEY = "edgetrack-token";
const READ_TIMEOUT_MS = 8000;
const WRITE_TIMEOUT_MS = 60000; // a change may wait for a camera's thread

export class Refusal extends Error {
  constructor(status, reply) {
    super(reply.error ?? `The daemon answered with status ${status}.`);
    this.status = status;
    this.reply = reply;
  }
}

export const setToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);

export async function request(path, query = {}, method = "GET", body = undefined, patience = undefined) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = {};
  if (token) headers.Authorization = `Bearer ${token}`;
  if (method !== "GET") headers["Content-Type"] = "application/json";
  const signal = AbortSignal.timeout(patience ?? (method === "GET" ? READ_TIMEOUT_MS : WRITE_TIMEOUT_MS));
  const url = `api/${path}?${new URLSearchParams(query)}`;
  const response = await fetch(url, { method, headers, signal, body: body && JSON.stringify(body) });
  if (!response.ok) throw new Refusal(response.status, await response.json().catch(() => ({})));
  return response;
}

export const call = async (...args) => (await request(...args)).json();

export const explain = (error) =>
  error instanceof Refusal ? error.message : "The daemon does not answer. Check that it runs, and try again.";

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Resolves once the tab can be seen. A hidden one asks for nothing, so the box encodes nothing. */
export async function visible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
