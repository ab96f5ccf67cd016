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

/** The picture in an answer, with what is drawn on it. */
export async function viewIn(response) {
  const parts = await response.formData();
  const decode = (name) => (parts.has(name) ? createImageBitmap(parts.get(name)) : null);
  const [image, motion] = await Promise.all([decode("picture"), decode("motion")]);
  return { view: JSON.parse(await parts.get("view").text()), image, motion };
}

/** A plain link could not send the token. With no `name`, the file gets the one that the daemon gave it. */
export async function saveAs(response, name = response.headers.get("Content-Disposition").split('"')[1]) {
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), WRITE_TIMEOUT_MS);
}

export const explain = (error) =>
  error instanceof Refusal ? error.message : "The daemon does not answer. Check that it runs, and try again.";

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Resolves once the tab can be seen. A hidden one asks for nothing, so the box encodes nothing. */
export async function visible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
