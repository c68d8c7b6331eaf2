// Asking again and again, and saying so while the coordinator is away.

import { ApiError } from "./api.js";
import { el, patch } from "./dom.js";
import { sentence } from "./parts.js";

const PERIOD_MS = 1000;
// After a slow step the rest is this many times as long, so a large study leaves the page to its user.
const REST_FACTOR = 5;
const LONGEST_REST_MS = 4000;

export const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** Call `step` about every second until `signal` aborts. A hidden tab rests. */
export async function poll(signal, step) {
  for (let first = true; !signal.aborted; first = false) {
    const began = performance.now();
    if (first || !document.hidden) await step().then(() => showTrouble(null), showTrouble);
    const rest = Math.min(REST_FACTOR * (performance.now() - began), LONGEST_REST_MS);
    await pause(Math.max(rest, PERIOD_MS));
  }
}

function showTrouble(error) {
  if (error && !(error instanceof ApiError)) return reportError(error);
  const cause = error?.status ? sentence(error.message) : "The coordinator is away.";
  const rest = " What you see may be out of date; the page keeps trying.";
  patch(document.querySelector("#connection"), error && el("p", {}, el("strong", {}, cause), rest));
}
