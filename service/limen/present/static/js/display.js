// Showing the parts of present/display.py, whatever question they answer.

import { el, patch } from "./dom.js";
import { Figure } from "./figures/figure.js";
import { described } from "./figures/style.js";
import { cellText, percent } from "./format.js";
import { bar, column, fact, marked, note, rowHeader, table, warningList } from "./parts.js";
import { VERDICTS } from "./words.js";

function cell(content) {
  const [style, value] = typeof content === "string" ? [] : content;
  if (style === "verdict") return el("span", { class: `verdict ${value}` }, VERDICTS[value]);
  if (style === "state") return el("span", { class: `assumed ${value}` }, value);
  if (style === "sentence") return marked(value);
  if (style === "share") return el("span", { class: "share" }, bar(value), percent(value));
  return cellText(content);
}

const BODIES = {
  table({ title, columns, rows, alignments }) {
    // On a phone, a cell of a wide table shows its column's title itself.
    const data = (each, i) => el("td", { class: alignments[i + 1], "data-title": columns[i + 1] }, cell(each));
    const row = ([first, ...rest]) => el("tr", {}, rowHeader(cell(first)), rest.map(data));
    const heads = columns.map((text, i) => column(text, alignments[i]));
    return [el("strong", {}, title), table(title, heads, rows.map(row))];
  },
  facts({ items }) {
    const shown = ({ label, value, detail }) =>
      fact(label, [cell(value), detail !== "" && [" ", el("small", {}, cell(detail))]]);
    return el("dl", { class: "facts small" }, items.map(shown));
  },
  note: ({ text }) => note(marked(text)),
};

export const block = (content) =>
  el("div", { class: "block", "data-key": content.title }, BODIES[content.kind](content), content.note ? note(content.note) : null);

/** The tables, facts and warnings of an answer that has no figure. */
export const displayed = ({ blocks, warnings }) => [blocks.map(block), warningList(warnings)];

/** The coordinator's figures. Each kind keeps its plot, and so its zoom, from one answer to the next. */
export class Figures {
  #plots = new Map();
  #signal;

  constructor(signal, attributes = {}) {
    this.node = el("div", attributes);
    this.#signal = signal;
  }

  show(figures) {
    for (const [name, { node }] of this.#plots) node.hidden = !figures.some((it) => it.name === name);
    for (const figure of figures) {
      if (!this.#plots.has(figure.name)) {
        this.#plots.set(figure.name, new Figure(figure.name, this.#signal));
        this.node.append(this.#plots.get(figure.name).node);
      }
      this.#plots.get(figure.name).show(() => described(figure));
    }
  }
}

/** A whole answer: figures, then tables and facts two abreast, then warnings. */
export class Display {
  #figures;
  #blocks = el("div", { class: "halves" });
  #warnings = el("div", { class: "stack" });

  constructor(signal) {
    this.#figures = new Figures(signal);
    this.node = el("div", { class: "stack display" }, this.#figures.node, this.#blocks, this.#warnings);
  }

  /** With no answer, it shows nothing. */
  show = (answer) => {
    const { figures = [], blocks = [], warnings = [] } = answer ?? {};
    this.#figures.show(figures);
    patch(this.#blocks, blocks.map(block));
    patch(this.#warnings, warningList(warnings));
  };
}
