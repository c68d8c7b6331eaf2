// What the table of runs shows about a run: its columns, and its details.

import { el } from "../dom.js";
import { assignments, duration, exact, moment, number, padded, whole } from "../format.js";
import { badge } from "../parts.js";
import { outcome, secondsQueued } from "../states.js";

const CAUSES = {
  rule: "one of the study's outcomes matched",
  simulator: "the simulator ended without a value",
  "time-limit": "it overran its time limit",
  memory: "it ran out of memory",
  disk: "its disk was full, or failed it",
  killed: "it was ended from outside",
  setup: "the study or its files need mending",
};

const seconds = ({ started_at, finished_at }) =>
  started_at && finished_at && (Date.parse(finished_at) - Date.parse(started_at)) / 1000;

const lasting = (time) => (time === null ? "–" : duration(time));

const numeric = (key, title, value, show = padded) => ({ key, title, value, show: (it) => show(it), kind: "number" });
const own = (values, name) => (values && Object.hasOwn(values, name) ? values[name] : null);
const namesIn = (runs, part) => [...new Set(runs.flatMap((run) => Object.keys(run[part] ?? {})))];

/** Polls carry only an array's shape and its range. */
const arrayText = ({ shape, min, max }) =>
  `${shape.map(whole).join(" × ")} ${min === null ? "labels" : `values, ${number([min, max])}`}`;

function arrayColumn(name, title) {
  const show = (_, run) => (own(run.arrays, name) ? arrayText(run.arrays[name]) : padded(own(run.outputs, name)));
  const largest = (run) => own(run.arrays, name)?.max ?? own(run.outputs, name);
  return { ...numeric(`outputs.${name}`, title(name), largest), show };
}

/** The inputs' names, and then the seed's if some run has one. */
export const withSeed = (inputs, runs) =>
  runs.some((run) => Object.hasOwn(run.inputs, "run_seed")) ? [...new Set([...inputs, "run_seed"])] : inputs;

/** A seed is of use only with all its digits. */
export const seedText = (seed) => String(seed ?? "–");

/** Each column has a `value(run)` to sort by, which may be null, and a `show(value, run)`. */
export function runColumns(inputs, runs, title) {
  const arrays = namesIn(runs, "arrays");
  const outputs = namesIn(runs, "outputs").filter((name) => !arrays.includes(name));
  return [
    { key: "id", title: "Run", value: (run) => run.id },
    { key: "outcome", title: "Outcome", value: outcome, show: (kind) => badge(kind) },
    numeric(
      "round",
      "Round",
      (run) => run.round,
      (round) => round ?? "verification",
    ),
    runs.some((run) => run.fidelity) && { key: "fidelity", title: "Fidelity", value: (run) => run.fidelity, show: String },
    ...withSeed(inputs, runs).map((name) =>
      numeric(`inputs.${name}`, title(name), (run) => own(run.inputs, name), inputs.includes(name) ? padded : seedText),
    ),
    ...outputs.map((name) => numeric(`outputs.${name}`, title(name), (run) => own(run.outputs, name))),
    ...arrays.map((name) => arrayColumn(name, title)),
    ...marginColumns(runs),
    runs.some((run) => run.queued_at) && numeric("queue", "In queue", secondsQueued, lasting),
    numeric("time", "Took", seconds, lasting),
    runs.some((run) => run.error) && {
      key: "error",
      title: "Error",
      value: (run) => run.error,
      show: (error) => error,
      kind: "clipped",
    },
  ].filter(Boolean);
}

const place = ({ node, worker }) =>
  (worker ? `, by worker ${worker}` : "") + (node ? ` on ${node}` : "");

/** Named limit states have a column each, since their margins differ in unit. */
function marginColumns(runs) {
  const names = Object.keys(runs.find((run) => run.margins)?.margins ?? {});
  if (!names.length) return runs.some((run) => run.margin !== null) ? [numeric("margin", "Margin", (run) => run.margin)] : [];
  const failed = (run) => names.filter((name) => own(run.margins, name) < 0).join(", ");
  return [
    { key: "fails", title: "Fails", value: (run) => (run.means === "failure" ? "all" : failed(run)), show: String },
    ...names.map((name) => numeric(`margins.${name}`, `Margin of ${name}`, (run) => own(run.margins, name))),
  ];
}

const arraysText = (arrays) => arrays && assignments(arrays, (array) => `(${arrayText(array)})`).join(", ");

function correctionText({ at, user, reason, before }, values) {
  const parts = [values({ ...before.inputs, ...before.outputs }), arraysText(before.arrays)];
  const was = parts.filter(Boolean).join(", ") || (before.means ?? "no value");
  return `${moment(at)}${user ? `, by ${user}` : ""}: ${reason} (it was ${was})`;
}

export function runDetails(run) {
  const values = (point) => point && assignments(point, exact).join(", ");
  const entries = [
    ["Error", run.error && el("pre", {}, run.error)],
    ["Cause", CAUSES[run.cause]],
    ["Exit status", run.exit_status],
    ["Inputs", values(run.inputs)],
    ["Outputs", values(run.outputs)],
    ["Arrays", arraysText(run.arrays)],
    ...run.corrections.map((each) => ["Corrected", correctionText(each, values)]),
    ["Queued", run.queued_at && `${moment(run.queued_at)}, as job ${run.worker}`],
    ["Started", run.started_at && `${moment(run.started_at)}${place(run)}`],
    ["Attempts", run.attempts > 1 && run.attempts],
    ["Files", run.folder && el("code", {}, run.folder)],
    ["Log's tail", run.log ? el("pre", { class: "log" }, run.log) : "empty"],
  ];
  const shown = entries.filter(([, value]) => value);
  return el(
    "dl",
    { class: "settings" },
    shown.map(([label, value]) => [el("dt", {}, label), el("dd", {}, value)]),
  );
}
