// Putting right the result of one run.

import { ApiError, post } from "../api.js";
import { el } from "../dom.js";
import { exact } from "../format.js";
import { field, openDialog } from "../forms.js";
import { note } from "../parts.js";
import { typed } from "../values.js";

const KINDS = {
  outputs: ["It gave other values", {}],
  repeat: ["Make it again", { repeat: true }],
  failure: ["It failed, with no number", { means: "failure" }],
  safe: ["It was safe, with no number", { means: "safe" }],
  exclude: ["Leave it out", { exclude: true }],
};

export const isCorrectable = (feed, { state, corrections }) =>
  feed.wording.may_steer &&
  feed.result.state !== "cancelled" &&
  (["succeeded", "failed"].includes(state) || (state === "cancelled" && corrections.at(-1)?.kind === "exclude"));

/** A number, or an array in JSON. Other text goes as it is, and the coordinator refuses it. */
function typedOutput(text) {
  try {
    return /^\s*[[{]/.test(text) ? JSON.parse(text) : typed(text);
  } catch {
    return text;
  }
}

/** `offer` may hold the `kind` and the `reason` that the dialog starts with. */
export function correctRun(feed, run, refresh, offer = {}) {
  const known = run.outputs ?? {};
  const arrays = Object.keys(run.arrays ?? {});
  const names = [...new Set([...Object.keys(known), ...arrays, ...(run.outputs ? [] : feed.described.outputs)])];
  const shown = (name) => (Object.hasOwn(known, name) ? exact(known[name]) : "");
  const values = el(
    "div",
    { class: "fields", hidden: offer.kind !== undefined && offer.kind !== "outputs" },
    names.map((name) => field(feed.title(name), `outputs.${name}`, { value: shown(name), placeholder: arrays.includes(name) && "As it is, or all of it: [1.5, 2]" })),
  );
  const kind = el(
    "select",
    { onchange: () => (values.hidden = kind.value !== "outputs") },
    Object.entries(KINDS).map(([value, [text]]) => el("option", { value, selected: value === offer.kind }, text)),
  );
  async function send(input) {
    const texts = names.map((name) => [name, input(`outputs.${name}`).value]);
    const edited = texts.filter(([name, text]) => text.trim() && text !== shown(name));
    const outputs = Object.fromEntries(edited.map(([name, text]) => [name, typedOutput(text)]));
    if (kind.value === "outputs" && !edited.length) throw new ApiError(422, { detail: "change a value first" });
    const change = kind.value === "outputs" ? { outputs } : KINDS[kind.value][1];
    return post(feed.path(`evaluations/${run.id}/correction`), { reason: input("reason").value, ...change });
  }
  openDialog({
    title: `Correct run ${run.id}`,
    body: [
      note("The old result stays on record, and the report lists the change. The study goes on from the new one."),
      el("label", { class: "field" }, "What is right", kind),
      values,
      field("Reason", "reason", { required: true, maxlength: 1000, value: offer.reason }),
    ],
    confirm: "Correct the run",
    dismiss: "Leave as it is",
    send,
    onSent: refresh,
  });
}
