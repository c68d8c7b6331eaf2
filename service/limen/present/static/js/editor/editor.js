// A plain text editor that shows each problem beside its line.

import { el, patch } from "../dom.js";
import { lineOf } from "./locate.js";

const LEAST_LINES = 16;
// A longer text, such as one with earlier runs in it, scrolls inside the editor.
const MOST_LINES = 200;

export class Editor {
  #text = el("textarea", {
    "aria-label": "The study",
    "aria-describedby": "study-problems",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
    oninput: () => this.#fit(),
    onscroll: () => this.#sheet.style.setProperty("--scrolled", `${this.#text.scrollTop}px`),
  });
  #numbers = el("pre", { class: "numbers", "aria-hidden": "true" });
  #marks = el("div", { class: "marks" });
  #sheet = el("div", { class: "sheet" }, this.#marks, this.#numbers, this.#text);
  #problems = el("div", { id: "study-problems", class: "problems", role: "alert" });

  /** `help` stands where the problems will. */
  constructor(help) {
    this.node = el("div", { class: "editor" }, this.#sheet, el("div", {}, this.#problems, help));
  }

  get text() {
    return this.#text.value;
  }

  set text(text) {
    this.#text.value = text;
    this.showProblems([]);
    this.#fit();
  }

  showProblems(problems) {
    const placed = problems.map((problem) => ({ ...problem, line: lineOf(this.text, problem) }));
    placed.sort((a, b) => a.line - b.line);
    this.#text.ariaInvalid = problems.length ? "true" : null;
    this.#problems.replaceChildren(...placed.map((problem) => this.#message(problem)));
    const marks = placed.map(({ line }) => line && el("div", { style: `--at: ${line}` }));
    patch(this.#marks, marks);
    this.#align(placed);
    this.#problems.firstChild?.scrollIntoView({ block: "nearest" });
  }

  #message({ field, message, line }) {
    const link =
      line &&
      el(
        "button",
        { type: "button", class: "plain", onclick: () => this.#goTo(line) },
        `Line ${line}`,
      );
    return el(
      "p",
      { class: "notice error" },
      link,
      " ",
      field && el("code", {}, field),
      " ",
      message,
    );
  }

  /** Each message starts level with its line, or as near below as the one before allows. */
  #align(problems) {
    const height = parseFloat(getComputedStyle(this.#text).lineHeight);
    problems.forEach(({ line }, index) => {
      const message = this.#problems.children[index];
      const gap = (Math.min(line, MOST_LINES) - 1) * height - message.offsetTop;
      message.style.setProperty("--gap", `${Math.max(gap, 0)}px`);
    });
  }

  #goTo(line) {
    const start = this.text.split("\n", line - 1).reduce((sum, { length }) => sum + length + 1, 0);
    this.#text.setSelectionRange(start, start);
    this.#text.focus();
  }

  /** Marks would point at the wrong lines once lines come or go. */
  #fit() {
    const lines = this.text.split("\n").length;
    const numbers = Array.from({ length: lines }, (_, index) => index + 1).join("\n");
    if (numbers !== this.#numbers.textContent) patch(this.#marks);
    patch(this.#numbers, numbers);
    this.#text.rows = Math.min(Math.max(lines + 1, LEAST_LINES), MOST_LINES);
  }
}
