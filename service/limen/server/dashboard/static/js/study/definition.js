// What was asked: a study's inputs and settings.

import { el, patch } from "../dom.js";
import { count, exact } from "../format.js";

export function definitionPanel(feed) {
  const body = el("div", { class: "halves" });
  return {
    node: el(
      "section",
      { class: "card" },
      el("details", {}, el("summary", {}, el("h2", {}, "The inputs and settings")), body),
    ),
    update: () => patch(body, listing(feed.definition.inputs), listing(settings(feed.definition))),
  };
}

function settings({
  correlations,
  simulator,
  failure,
  design,
  surrogate,
  stop,
  execution,
  observations,
  seed,
}) {
  return {
    ...{ simulator, failure, design, surrogate, stop, execution },
    ...(correlations.length && { correlations }),
    ...(observations?.length && { observations: count(observations.length, "earlier run") }),
    // JavaScript would round a longer seed. The report has it whole.
    ...(Number.isSafeInteger(seed) && { seed: String(seed) }),
  };
}

const listing = (fields) =>
  el(
    "dl",
    { class: "settings" },
    Object.entries(fields).map(([name, value]) => [el("dt", {}, name), el("dd", {}, given(value))]),
  );

function given(value) {
  if (Array.isArray(value)) return `[${value.map(given).join(", ")}]`;
  if (typeof value === "number") return exact(value);
  if (value === null || typeof value !== "object") return String(value);
  const parts = Object.entries(value).filter(([, part]) => part !== null && given(part));
  return parts.map(([name, part]) => `${name}: ${given(part)}`).join(", ");
}
