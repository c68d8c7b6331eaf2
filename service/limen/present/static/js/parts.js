// Small pieces that several views show.

import { el } from "./dom.js";
import { interval, padded, probability } from "./format.js";
import { isActive, isVerifying } from "./states.js";
import { STOP_LABELS, VERDICTS, WAITS, WARNINGS } from "./words.js";

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sentence = (text) => capital(text) + (/[.?!]$/.test(text) ? "" : ".");
/** A sentence with code between backticks. */
export const marked = (text) => text.split("`").map((part, i) => (i % 2 ? el("code", {}, part) : part));
export const note = (...text) => el("p", { class: "muted" }, text);
export const card = (title, ...body) => el("section", { class: "card" }, el("h2", {}, title), body);
export const fact = (label, value) => el("div", {}, el("dt", {}, label), el("dd", {}, value));

/** A word with a mark of its own shape and colour, which the style sheet picks by `kind`. */
export const badge = (kind, text = kind) =>
  el("span", { class: `badge ${kind.replaceAll(" ", "-")}` }, capital(text));

/** The warning that says what a study waits for, if it does. */
export const waitOf = ({ warnings }) => warnings.find(({ code }) => WAITS.includes(code));

export function stateBadge(result) {
  if (isActive(result) && waitOf(result)) return badge("paused", "waiting");
  if (isVerifying(result) && isActive(result)) return badge("running", "verifying");
  if (result.state !== "finished") return badge(result.state);
  if (result.verification?.agrees === false) return badge("failed", "contradicted");
  if (result.verdict === "not-met" && !result.curve) return badge("failed", "target not met");
  const kind = ["converged", "decided"].includes(result.stop_reason) ? "finished" : "stopped";
  return badge(kind, STOP_LABELS[result.stop_reason]);
}

export const estimateFacts = (estimate) => [
  fact("Failure probability", probability(estimate.probability)),
  fact("95% interval", interval(estimate)),
  "reliability_index" in estimate &&
    fact("Reliability index", padded(estimate.reliability_index, 3)),
];

/** In a list, where one line must do for both readings of the runs with no value. */
export function pfText({ probability: own, readings }) {
  if (!readings) return own ? probability(own) : "No failure found";
  return [readings.safe, readings.failure].map((it) => probability(it.probability)).join(" or ");
}

const VERDICT_MARKS = { met: "finished", "not-met": "failed", undecided: "stopped" };
export const verdictBadge = (verdict) => badge(VERDICT_MARKS[verdict], VERDICTS[verdict]);

export const furtherFact = ([label, estimate]) =>
  fact(label, [probability(estimate.probability), " ", el("small", {}, interval(estimate))]);

export const warningTitle = ({ code }) => WARNINGS[code]?.[0] ?? code;

export const warningList = (warnings) =>
  warnings.map((warning) =>
    el(
      "p",
      { class: "notice warning", title: WARNINGS[warning.code]?.[1].replaceAll("`", "") },
      el("strong", {}, `Warning: ${warningTitle(warning)}. `),
      marked(warning.message),
    ),
  );

export const bar = (share) =>
  el("span", { class: "bar" }, el("span", { style: `width: ${100 * Math.min(share, 1)}%` }));

export const numberCell = (text) => el("td", { class: "number" }, text);
export const rowHeader = (...text) => el("th", { scope: "row" }, text);
export const column = (title, kind = null) => el("th", { scope: "col", class: kind }, title);

/** A table that scrolls sideways where it must, by keyboard too. */
export function table(label, columns, rows) {
  const heads = columns.map((head) => (head instanceof Node ? head : column(head)));
  return el(
    "div",
    { class: "scroll", role: "region", "aria-label": label, tabindex: 0 },
    el("table", {}, el("thead", {}, el("tr", {}, heads)), el("tbody", {}, rows)),
  );
}
