// The runs as a table: sorted, filtered, and a page at a time, so that thousands stay quick.

import { download } from "../api.js";
import { el, patch } from "../dom.js";
import { whole } from "../format.js";
import { attempt } from "../forms.js";
import { card, note, rowHeader, sentence, table } from "../parts.js";
import { outcome } from "../states.js";
import { correctRun, isCorrectable } from "./correct.js";
import { runColumns, runDetails } from "./run-columns.js";

const PAGE_SIZE = 20;
const OUTCOMES = ["safe", "failing", "has values", "no value", "means failure", "means safe", "running"];

export class RunsPanel {
  #feed;
  #refresh;
  #filter = el("select", { onchange: () => this.#turnTo(0) });
  #trouble = el("p", { class: "problem", role: "alert" });
  #body = el("div", { class: "stack runs" });
  #order = { key: "id", sign: 1 };
  #page = 0;
  #opened = new Set();

  constructor(feed, refresh) {
    [this.#feed, this.#refresh] = [feed, refresh];
    const csv = el("button", { onclick: () => this.#download(csv, "evaluations.csv") }, "Download CSV");
    const toolbar = el("div", { class: "toolbar" }, el("label", {}, "Show", this.#filter), csv);
    this.node = card("The runs", toolbar, this.#trouble, this.#body);
  }

  update() {
    const all = this.#feed.evaluations;
    const matching = (kind) => all.filter((run) => kind === "all" || outcome(run) === kind);
    const offered = OUTCOMES.filter((kind) => matching(kind).length || kind === this.#filter.value);
    patch(
      this.#filter,
      ["all", ...offered].map((kind) =>
        el("option", { value: kind, "data-key": kind }, `${kind} (${whole(matching(kind).length)})`),
      ),
    );
    const columns = runColumns(
      [...this.#feed.variables, ...this.#feed.distributions].map(([name]) => name),
      all,
      this.#feed.title,
    );
    const runs = this.#sorted(matching(this.#filter.value), columns);
    this.#page = Math.max(0, Math.min(this.#page, Math.ceil(runs.length / PAGE_SIZE) - 1));
    const shown = runs.slice(this.#page * PAGE_SIZE, (this.#page + 1) * PAGE_SIZE);
    const rows = shown.map((run) => this.#rows(run, columns));
    patch(
      this.#body,
      runs.length
        ? table(
            "Runs",
            columns.map((column) => this.#head(column)),
            rows,
          )
        : note("There are none."),
      runs.length > PAGE_SIZE && this.#pager(shown.length, runs.length),
    );
  }

  /** Go to the runs with no value, with the first one's details open. */
  showValueless = () => {
    this.update();
    this.#filter.value = "no value";
    this.#order = { key: "id", sign: 1 };
    this.#opened.add(this.#feed.evaluations.find((run) => outcome(run) === "no value")?.id);
    this.#turnTo(0);
    this.node.scrollIntoView();
    this.#body.querySelector(".opener")?.focus();
  };

  /** Runs with no value come last in either direction. */
  #sorted(runs, columns) {
    const { value } = columns.find(({ key }) => key === this.#order.key) ?? columns[0];
    const compare = ([a], [b]) =>
      (a === null) - (b === null) || this.#order.sign * ((a > b) - (a < b));
    return runs
      .map((run) => [value(run), run])
      .sort(compare)
      .map(([, run]) => run);
  }

  #head({ key, title, kind }) {
    const direction =
      key === this.#order.key && (this.#order.sign > 0 ? "ascending" : "descending");
    const onclick = () => {
      this.#order = { key, sign: key === this.#order.key ? -this.#order.sign : 1 };
      this.#turnTo(0);
    };
    return el(
      "th",
      { scope: "col", class: kind, "aria-sort": direction, "data-key": key },
      el("button", { class: "plain", onclick }, title),
    );
  }

  #rows(run, [, ...columns]) {
    const isOpen = this.#opened.has(run.id);
    const onclick = () => {
      if (!this.#opened.delete(run.id)) this.#opened.add(run.id);
      this.update();
    };
    const opener = {
      class: "plain opener",
      "aria-label": `Run ${run.id}`,
      "aria-expanded": String(isOpen),
      onclick,
    };
    const cells = columns.map(({ value, show, kind }) =>
      el("td", { class: kind }, show(value(run), run)),
    );
    return [
      el("tr", { "data-key": run.id }, rowHeader(el("button", opener, run.id)), cells),
      isOpen &&
        el(
          "tr",
          { class: "details", "data-key": `${run.id} details` },
          el("td", { colspan: cells.length + 1 }, runDetails(run), this.#wholeOutputs(run), this.#correction(run)),
        ),
    ];
  }

  #wholeOutputs({ id, arrays }) {
    const onclick = (event) => this.#download(event.currentTarget, `evaluations/${id}/outputs`, `run-${id}.json`);
    return arrays && el("button", { onclick }, "Download its outputs");
  }

  #correction(run) {
    // The button outlives this drawing, and the run may change meanwhile.
    const onclick = () => correctRun(this.#feed, this.#feed.run(run.id), this.#refresh);
    return isCorrectable(this.#feed, run) && el("button", { class: "correct", onclick }, "Correct…");
  }

  #pager(shown, total) {
    const first = this.#page * PAGE_SIZE;
    const step = (label, change, isAtEnd) =>
      el(
        "button",
        { "aria-disabled": String(isAtEnd), onclick: () => this.#turnTo(this.#page + change) },
        label,
      );
    return el(
      "div",
      { class: "buttons pager", "data-key": "pager" },
      note(`${whole(first + 1)} to ${whole(first + shown)} of ${whole(total)}`),
      step("Previous", -1, first === 0),
      step("Next", 1, first + shown === total),
    );
  }

  #turnTo(page) {
    this.#page = page;
    this.update();
  }

  #download(button, path, name = path) {
    patch(this.#trouble);
    const save = () => download(this.#feed.path(path), `${this.#feed.id}-${name}`);
    attempt(button, save, (error) => patch(this.#trouble, sentence(error.message)));
  }
}
