// What was asked: a study's inputs, their fits to data, and its settings.

import { el, patch } from "../dom.js";
import { Figure } from "../figures/figure.js";
import { fit, sketch } from "../figures/input.js";
import { pairTile } from "../figures/pair.js";
import { card, note, rowHeader, table } from "../parts.js";

export function definitionPanel(feed) {
  const body = el("div", { class: "stack" });
  let shown = null;
  function update() {
    if (shown === feed.described) return;
    const { items, pairs, settings } = (shown = feed.described);
    const columns = ["Input", "Distribution", "Parameters", "Shape"];
    patch(body, table("Inputs", columns, items.map(row)), pairs.map(pairTile), listing(settings));
  }
  const title = el("summary", {}, el("h2", {}, "The inputs and settings"));
  return { node: el("section", { class: "card" }, el("details", {}, title, body)), update };
}

export function fitsPanel(feed, signal) {
  const fitted = feed.described.items.filter(({ tail }) => tail.length);
  const figures = fitted.map(() => new Figure("fit", signal));
  const parts = fitted.map(({ notes }, i) => el("div", {}, figures[i].node, note(notes.join(" "))));
  return {
    node: card("How well do the data fix the inputs?", el("div", { class: "halves" }, parts)),
    applies: () => fitted.length > 0,
    update: () => figures.forEach((figure, i) => figure.show(() => fit(fitted[i]))),
  };
}

const row = (input) =>
  el(
    "tr",
    {},
    rowHeader(input.name, input.unit && ` [${input.unit}]`, note(input.description)),
    el("td", {}, input.distribution),
    el("td", { class: "prose" }, input.parameters, note(input.notes.join(" "))),
    el("td", {}, sketch(input)),
  );

const listing = (fields) =>
  el(
    "dl",
    { class: "settings" },
    Object.entries(fields).map(([name, text]) => [el("dt", {}, name), el("dd", {}, text)]),
  );
