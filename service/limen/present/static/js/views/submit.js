// Writing a study and starting it.

import { get, post, studyPath } from "../api.js";
import { el, patch } from "../dom.js";
import { Editor } from "../editor/editor.js";
import { Preview } from "../editor/preview.js";
import {
  EXAMPLES,
  FORMATS,
  keepDraft,
  looksLike,
  readDraft,
  readExample,
  readFile,
} from "../editor/sources.js";
import { attempt, primary } from "../forms.js";
import { note, sentence } from "../parts.js";
import { poll } from "../polling.js";

/** With the id of an `original`, it starts from a copy of that study. */
export function showSubmit(root, signal, original) {
  document.title = "New study · Limen";
  const editor = new Editor(simulatorHelp(signal));
  const preview = new Preview();
  const format = el(
    "select",
    {},
    FORMATS.map((name) => el("option", { value: name }, name.toUpperCase())),
  );
  const refuse = ({ errors, message }) =>
    editor.showProblems(errors.length ? errors : [{ field: "", message: sentence(message) }]);
  // The same key until the text changes: a second try after a lost answer starts no second study.
  let key = randomKey();
  // What the user last typed, which a click on an example must not lose.
  let typed = readDraft();
  const back = button("Back to my text", () => load(async () => typed));
  back.hidden = true;

  function edited() {
    const draft = { text: editor.text, format: format.value };
    key = randomKey();
    preview.show(draft);
    return draft;
  }
  const load = (read) =>
    read().then((source) => {
      [editor.text, format.value] = [source.text, source.format];
      back.hidden = typed === null || typed === source;
      edited();
    }, refuse);
  function keep() {
    typed = edited();
    keepDraft(typed);
    // A reload must bring back what was typed, and not a fresh copy.
    history.replaceState(null, "", "#/new");
  }
  editor.node.addEventListener("input", () => {
    // Text that is typed over an upload may be in another format.
    if (!looksLike(format.value, editor.text)) format.value = "yaml";
    keep();
  });
  format.addEventListener("input", keep);

  async function start() {
    const headers = { "Content-Type": `application/${format.value}`, "Idempotency-Key": key };
    const { id } = await post("studies", editor.text, headers);
    if (!signal.aborted) location.hash = `#/studies/${id}`;
  }
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(event.target, start, refuse);
  };

  root.append(
    el("header", { class: "heading" }, el("h1", {}, "New study")),
    el(
      "form",
      { class: "card", onsubmit },
      starters(load, back),
      editor.node,
      preview.node,
      el(
        "div",
        { class: "buttons" },
        primary("Start the study"),
        el("label", {}, "Format ", format),
      ),
    ),
  );
  const readCopy = () => get(studyPath(original, `copy?reuse=${location.hash.endsWith("?reuse")}`));
  load(original ? readCopy : async () => typed ?? readExample(Object.keys(EXAMPLES)[0]));
}

const button = (label, onclick) => el("button", { type: "button", onclick }, label);

function starters(load, back) {
  const file = el("input", { type: "file", accept: ".yaml,.yml,.json,.toml", hidden: true });
  // Emptied, so that choosing the same file again loads it again.
  file.onchange = () =>
    file.files[0] && load(() => readFile(file.files[0])).then(() => (file.value = ""));
  return el(
    "div",
    { class: "buttons", role: "group", "aria-label": "Start from" },
    note("Start from"),
    Object.entries(EXAMPLES).map(([name, title]) =>
      button(title, () => load(() => readExample(name))),
    ),
    button("Upload a file…", () => file.click()),
    file,
    back,
  );
}

function simulatorHelp(signal) {
  const list = el("ul");
  const entry = ({ kind, name, outputs }) =>
    el(
      "li",
      {},
      el("code", {}, `{kind: ${kind}${name === null ? "" : `, name: ${name}`}}`),
      outputs && ` gives ${outputs.join(", ")}`,
    );
  poll(signal, async () => patch(list, (await get("simulators")).items.map(entry)));
  return el(
    "div",
    { class: "stack help" },
    el("h2", {}, "Simulators on this coordinator"),
    list,
    note(
      "To run a function or a program of your own, use ",
      el("code", {}, "limen run"),
      ", or register it with ",
      el("code", {}, "limen serve --simulators"),
      ". For runs that you or a worker make, use ",
      el("code", {}, "{kind: external, name: rig}"),
      ".",
    ),
  );
}

// crypto.randomUUID is absent where the page comes over plain HTTP from another host.
const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
