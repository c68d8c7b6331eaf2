// What the states of a study and of a run mean to the page.

export const isActive = ({ state }) => state === "queued" || state === "running";
export const isOpen = (result) => isActive(result) || result.state === "paused";
export const isVerifying = (result) => isOpen(result) && result.stop_reason !== null;
export const runsMade = ({ evaluations }) => evaluations.succeeded + evaluations.failed;
export const unexplained = ({ evaluations: { failed, meant_failure, meant_safe } }) =>
  failed - meant_failure - meant_safe;

/** The API's "failed" run gave no value. A "failing" run is one on the failing side. */
export function outcome({ state, margin, means, queued_at, corrections }) {
  if (state === "cancelled" && corrections?.length) return "excluded";
  if (means) return `means ${means}`;
  if (state === "pending" && queued_at) return "queued";
  if (state === "succeeded") return margin === null ? "has values" : margin < 0 ? "failing" : "safe";
  return { failed: "no value", pending: "waiting" }[state] ?? state;
}

/** How long a run has waited for a batch system, so far or in all; null if it was in no queue. */
export function secondsQueued({ state, queued_at, started_at }, now = Date.now()) {
  if (!queued_at || !(started_at || state === "pending")) return null;
  return Math.max((started_at ? Date.parse(started_at) : now) - Date.parse(queued_at), 0) / 1000;
}
