// Forms that call the API, and show each error beside the field that it names.

import { ApiError } from "./api.js";
import { el, patch } from "./dom.js";
import { sentence } from "./parts.js";

let lastId = 0;
const newId = () => `field-${++lastId}`;

/** `name` is the path by which the API's errors name the field. */
export const field = (label, name, attributes = {}) =>
  el(
    "div",
    { class: "field", "data-field": name },
    el(
      "label",
      { class: "field" },
      label,
      el("input", { name, autocomplete: "off", ...attributes }),
    ),
  );

export const numberField = (label, name, value, attributes = {}) =>
  field(label, name, { type: "number", step: "any", required: true, value, ...attributes });

export const primary = (label) => el("button", { class: "primary" }, label);

/** `send` gets a function that gives a field's input element by name. */
export function form(send, ...children) {
  const node = el("form", { class: "stack" }, children);
  node.addEventListener("submit", (event) => {
    event.preventDefault();
    const input = (name) => node.querySelector(`[name="${CSS.escape(name)}"]`);
    clearProblems(node);
    attempt(
      node,
      () => send(input),
      (error) => showProblems(node, error),
    );
  });
  return node;
}

/** A form whose `send` gives an answer to show below it. An edit takes that answer, or an error, away. */
export function questionForm(send, ...children) {
  const outcome = el("div", { class: "stack", role: "status" });
  let edits = 0;
  async function answer(input) {
    const asked = edits;
    patch(outcome);
    const shown = await send(input);
    if (asked === edits) patch(outcome, shown);
  }
  const node = form(answer, children, outcome);
  node.addEventListener("input", () => {
    edits += 1;
    patch(outcome);
    clearProblems(node);
  });
  return node;
}

/** Run `action` unless `node` is busy with one. Disabling it instead would drop the focus. */
export async function attempt(node, action, onRefusal) {
  if (node.ariaBusy) return;
  node.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    onRefusal(error);
  } finally {
    node.ariaBusy = null;
  }
}

/** A modal form. When `send` has succeeded it closes, and only then calls `onSent`. */
export function openDialog({ title, body, confirm, dismiss, send, onSent }) {
  const id = newId();
  const dialog = el("dialog", { "aria-labelledby": id, onclose: () => dialog.remove() });
  const back = el("button", { type: "button", onclick: () => dialog.close() }, dismiss);
  const sendAndClose = (input) => send(input).then(() => dialog.close()).then(onSent);
  const buttons = el("div", { class: "buttons" }, back, primary(confirm));
  patch(dialog, form(sendAndClose, el("h2", { id }, title), body, buttons));
  document.querySelector("main").append(dialog);
  dialog.showModal();
}

function clearProblems(node) {
  for (const problem of node.querySelectorAll(".problem")) problem.remove();
  for (const input of node.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

function showProblems(node, error) {
  const problems = error.errors.length ? error.errors : [{ field: "", message: error.message }];
  for (const { field, message } of problems) {
    const place = node.querySelector(`[data-field="${CSS.escape(field)}"]`);
    const text = place ? message : field ? `${field}: ${message}` : sentence(message);
    const problem = el("p", { class: "problem", role: "alert", id: newId() }, text);
    (place ?? node).append(problem);
    place?.closest("details")?.setAttribute("open", "");
    place?.querySelector("input")?.setAttribute("aria-invalid", "true");
    place?.querySelector("input")?.setAttribute("aria-describedby", problem.id);
  }
}
