// The points of an external study that have no answer: download them, and type or upload results.

import { download, getText, post } from "../api.js";
import { el, patch } from "../dom.js";
import { count, number, whole } from "../format.js";
import { attempt, primary } from "../forms.js";
import { card, column, note, numberCell, rowHeader, sentence, table } from "../parts.js";
import { isOpen } from "../states.js";
import { seedText, withSeed } from "./run-columns.js";

// More than anyone types at once. The download has them all.
const MOST_ROWS = 50;
const MOST_VALUES = 4;
const WITHOUT_NUMBER = { "": "–", failure: "It failed", safe: "It was safe", error: "No value" };
const NO_VALUE = "reported as giving no value";

export function openPointsPanel(feed, refresh) {
  const rows = el("div", { class: "stack" });
  const status = el("div", { class: "stack", role: "status" });
  const file = el("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx,.ods", hidden: true });
  const say = (text) => el("p", { class: "problem" }, sentence(text));
  const trying = (node, action) => attempt(node, action, (error) => patch(status, say(error.message)));
  const open = () => feed.evaluations.filter((run) => ["pending", "running"].includes(run.state) && isOurs(feed, run));
  const draftKey = `limen.results.${feed.id}`;
  let [columns, isRestored] = [null, false];

  /** `place` says where a line of the table came from. */
  async function send(content, place) {
    const receipt = await post(feed.path("results"), content, { "Content-Type": "text/csv" });
    const problems = receipt.problems.map((text) => text.replace(/^line (\d+)/, (_, n) => place(n)));
    patch(status, el("p", {}, tally(receipt)), problems.map(say));
    await refresh();
  }

  function save(event) {
    event.preventDefault();
    const typed = [...rows.querySelectorAll("tbody tr")].map(cellsOf);
    const filled = typed.filter((cells) => cells.slice(1).some(Boolean));
    if (!filled.length) return patch(status, say("type a result first"));
    const both = filled.find((cells) => cells.slice(1, -2).some(Boolean) && cells.slice(-2).some(Boolean));
    if (both) return patch(status, say(`run ${both[0]} has a number, and also a choice for a run without one; clear one of them`));
    const text = [[columns.id, ...columns.answers], ...filled].map(asLine).join("\n");
    trying(event.currentTarget, () => send(text, (line) => `run ${filled[line - 2]?.[0]}`));
  }

  const button = (label, action) =>
    el("button", { type: "button", onclick: (e) => trying(e.currentTarget, action) }, label);
  const upload = button("Upload results…", () => file.click());
  // Emptied, so that the same file can be chosen again once it has more rows.
  file.onchange = () =>
    file.files[0] &&
    trying(upload, () => send(file.files[0], (line) => `line ${line}`)).then(() => (file.value = ""));
  const buttons = el(
    "div",
    { class: "buttons" },
    primary("Save results"),
    button("Download points", () => download(feed.path("points.csv"), `${feed.id}-points.csv`)),
    upload,
    file,
  );

  async function update() {
    if (!columns) await trying(rows, async () => (columns = await readColumns(feed)));
    const points = open();
    buttons.hidden = !points.length;
    const idle = note(isOpen(feed.result) ? "Limen is choosing the next points." : "None is left.");
    patch(rows, points.length ? columns && pointsTable(feed, points, columns.outputs) : idle);
    if (isRestored || !rows.querySelector("tbody")) return;
    restoreTyping(rows, draftKey);
    isRestored = true;
  }

  const form = el("form", { class: "stack open-points", onsubmit: save, oninput: () => keepTyping(rows, draftKey) }, rows, buttons, status);
  const applies = () =>
    feed.definition.simulator.kind === "external" &&
    feed.wording.may_steer &&
    (isOpen(feed.result) || status.hasChildNodes());
  return { node: card("Which runs are waiting for you?", form), applies, update };
}

/** Limen makes the runs of a level whose own simulator is not external. */
const isOurs = ({ definition }, { fidelity }) =>
  (definition.fidelities?.[fidelity]?.simulator?.kind ?? "external") === "external";

const controlsOf = (rows) => [...rows.querySelectorAll("input, select")];

/** What is typed and not yet saved outlasts a reload, or a look at another study. */
function keepTyping(rows, key) {
  const filled = controlsOf(rows).filter(({ value }) => value);
  sessionStorage.setItem(key, JSON.stringify(filled.map(({ ariaLabel, value }) => [ariaLabel, value])));
}

function restoreTyping(rows, key) {
  const kept = new Map(JSON.parse(sessionStorage.getItem(key)));
  for (const control of controlsOf(rows)) control.value = kept.get(control.ariaLabel) ?? "";
}

/** The titles of the table that the coordinator reads. No run has the id 0, and no name a comma. */
async function readColumns(feed) {
  const [id, ...titles] = (await getText(feed.path("points.csv?evaluation=0"))).trim().split(",");
  const given = { ...feed.definition.inputs, ...feed.definition.design_variables };
  if (feed.definition.fidelities) given.fidelity = null;
  const answers = titles.filter((title) => !Object.hasOwn(given, title) && title !== "run_seed");
  return { id, answers, outputs: answers.slice(0, -2) };
}

function pointsTable(feed, points, outputs) {
  const inputs = [...feed.variables, ...feed.distributions].map(([name]) => name);
  const levels = Object.values(feed.definition.fidelities ?? {});
  if (levels.length) inputs.unshift("fidelity", ...new Set(levels.flatMap((level) => Object.keys(level.inputs ?? {}))));
  const given = withSeed(inputs, points);
  const heads = [...given, ...outputs].map((name) => column(feed.title(name), "number"));
  const row = (run) => {
    const field = (name) =>
      el("input", { "aria-label": `${name} of run ${run.id}`, autocomplete: "off" });
    const choices = Object.entries(WITHOUT_NUMBER).map(([value, t]) => el("option", { value }, t));
    return el(
      "tr",
      { "data-key": run.id },
      rowHeader(run.id),
      given.map((name) => numberCell((inputs.includes(name) ? shown : seedText)(run.inputs[name]))),
      outputs.map((name) => numberCell(field(name))),
      el("td", {}, el("select", { "aria-label": `Run ${run.id} without a number` }, choices)),
      el("td", {}, run.state === "running" && (run.node ?? "someone")),
    );
  };
  return [
    table(
      "Open points",
      ["Run", ...heads, "Without a number", "Taken by"],
      points.slice(0, MOST_ROWS).map(row),
    ),
    note(
      points.length > MOST_ROWS && `These are the first ${MOST_ROWS} of ${whole(points.length)}. `,
      "Type an array as [1.5, 2, 2.5]. A saved result can be corrected under The runs. If a run was made at other inputs, change them in the download and upload it.",
    ),
  ];
}

function shown(value) {
  if (!Array.isArray(value)) return typeof value === "number" ? number(value, 6) : value;
  return value.length > MOST_VALUES ? count(value.length, "value") : value.map(shown).join(", ");
}

/** A row's id, its outputs, what it means, and its error. */
function cellsOf(row) {
  const values = [...row.querySelectorAll("input")].map(({ value }) => value.trim());
  const { value } = row.querySelector("select");
  return [row.dataset.key, ...values, ...(value === "error" ? ["", NO_VALUE] : [value, ""])];
}

const asLine = (cells) => cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join("\t");

const tally = ({ accepted, repeated, unanswered }) =>
  `Saved ${count(accepted, "result")}` +
  (repeated ? `; ${whole(repeated)} had been saved before` : "") +
  (unanswered ? `; ${whole(unanswered)} left blank` : "") +
  ".";
