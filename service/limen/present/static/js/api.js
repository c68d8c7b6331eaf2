// Calling the coordinator's public API.

import { askForToken, storedToken } from "./token.js";

const PREFIX = "api/v1/";
// A poll is answered in milliseconds, so one that takes this long has lost its coordinator.
const POLL_PATIENCE_MS = 15_000;

/** A problem document. The status is 0 if the coordinator did not answer. */
export class ApiError extends Error {
  constructor(status, { detail, errors = [] }) {
    super(detail ?? `the coordinator answered with status ${status}`);
    Object.assign(this, { status, errors });
  }

  get mayPass() {
    return this.status === 0 || this.status > 500;
  }
}

export const studyPath = (id, rest) => `studies/${encodeURIComponent(id)}${rest ? `/${rest}` : ""}`;

export const getText = async (path) => text(await request(path));
export const get = async (path) => JSON.parse(await getText(path));

const FOR_DISPLAY = { Accept: "application/vnd.limen.display+json" };

/** A question's answer as figures and tables. One with a `body` is posted. */
export async function ask(path, body) {
  if (body) return post(path, body, { ...FOR_DISPLAY, "Content-Type": "application/json" });
  return JSON.parse(await text(await request(path, { headers: FOR_DISPLAY })));
}

export async function post(path, body, headers = { "Content-Type": "application/json" }) {
  const content = typeof body === "object" && !(body instanceof Blob) ? JSON.stringify(body) : body;
  return JSON.parse(await text(await request(path, { method: "POST", body: content, headers })));
}

/** A function that gives the document at `path`, or null if it is as it was the last time. */
export function watch(path) {
  let tag = null;
  return async () => {
    const headers = tag ? { "If-None-Match": tag } : {};
    const response = await request(path, { headers }, POLL_PATIENCE_MS);
    const body = await text(response);
    if (response.status === 304) return null;
    tag = response.headers.get("ETag");
    return JSON.parse(body);
  };
}

/** A plain link could not carry the token. */
export async function download(path, name) {
  const content = await (await request(path)).blob().catch(noAnswer);
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(content);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function request(path, options = {}, patience = null) {
  const token = storedToken();
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const signal = patience && AbortSignal.timeout(patience);
  const settings = { ...options, headers, signal, cache: "no-store" };
  const response = await fetch(PREFIX + path, settings).catch(noAnswer);
  if (response.ok || response.status === 304) return response;
  const problem = await response.json().catch(() => ({}));
  if (response.status !== 401) throw new ApiError(response.status, problem);
  if (storedToken() === token) await askForToken();
  return request(path, options, patience);
}

const text = (response) => response.text().catch(noAnswer);

function noAnswer() {
  throw new ApiError(0, { detail: "the coordinator does not answer" });
}
