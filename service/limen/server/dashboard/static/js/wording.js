// A result in plain words. The report says the same in wording.py.

import { scientific, whole } from "./format.js";

// Where an interval's ends are further apart than this factor, one number would mislead.
const WIDE = 2;
// From this probability on, "1 time in 2" is too coarse.
const COMMON = 0.1;
const SCALES = [
  [1e12, "trillion"],
  [1e9, "billion"],
  [1e6, "million"],
];
const STOPS = {
  converged: "It stopped because the estimate converged.",
  budget: "It stopped because its budget of runs was spent.",
  time: "It stopped because its time was up.",
};
const STATES = {
  queued: "It is waiting to start.",
  running: "It is still running, so the estimate will change.",
  paused: "It is paused, so the estimate is not final.",
  failed: "It stopped on an error.",
  cancelled: "It was cancelled before the estimate converged.",
};

export function odds(chance) {
  if (chance >= COMMON) return `${Math.round(100 * chance)} times in 100`;
  const times = Number((1 / chance).toPrecision(2));
  if (times >= 1e15) return `1 time in ${scientific(times, 2)}`;
  const scale = SCALES.find(([size]) => times >= size);
  return `1 time in ${scale ? `${times / scale[0]} ${scale[1]}` : whole(times)}`;
}

export function headline({ estimate, verification, warnings }) {
  if (!estimate) return "There is no estimate.";
  if (verification && !verification.agrees) {
    return `True runs contradict the estimate. ${finding(verification)}`;
  }
  if (warnings.some(({ code }) => code === "no-failure-seen")) return "No run has reached failure.";
  return finding(estimate);
}

/** Why the study stopped, or that it has not. */
export const standing = (result) => STOPS[result.stop_reason] ?? STATES[result.state];

function finding({ probability, interval: [low, high] }) {
  if (high === 0) return "No failure was found.";
  if (low === 0) return `The design fails at most ${odds(high)}.`;
  if (high > WIDE * low) return `The design fails between ${odds(low)} and ${odds(high)}.`;
  return `The design fails about ${odds(probability)}.`;
}
