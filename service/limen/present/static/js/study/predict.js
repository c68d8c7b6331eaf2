// The surrogate's word on one point.

import { ask } from "../api.js";
import { displayed } from "../display.js";
import { el } from "../dom.js";
import { exact } from "../format.js";
import { field, primary, questionForm } from "../forms.js";
import { typed } from "../values.js";

const sizeOf = (distribution) => distribution.size ?? distribution.field?.points.length;

function valueOf(text, size) {
  if (!size) return typed(text);
  const values = text.match(/[^\s,;[\]]+/g)?.map(typed) ?? [];
  return values.length === 1 ? Array(size).fill(values[0]) : values;
}

export function predictForm(feed) {
  const fields = feed.distributions.map(([name, distribution]) => {
    const { median } = feed.described.items.find((input) => input.name === name).quantiles;
    const value = median === undefined ? distribution.values?.[0] : Number(median.toPrecision(6));
    const label = feed.title(name) + (sizeOf(distribution) ? ", one value or all" : "");
    return field(label, `points.0.${name}`, { value: exact(value ?? ""), required: true });
  });
  const chosen = feed.variables.map(([name, { lower, values }]) =>
    field(feed.title(name), `points.0.${name}`, { value: exact(lower ?? values[0]), required: true }),
  );
  async function send(input) {
    const point = [...feed.variables, ...feed.distributions].map(([name, distribution]) => [
      name,
      valueOf(input(`points.0.${name}`).value, sizeOf(distribution)),
    ]);
    return displayed(await ask(feed.path("predict"), { points: [Object.fromEntries(point)] }));
  }
  return questionForm(
    send,
    el("h3", {}, "One particular point"),
    el("div", { class: "fields" }, chosen, fields),
    el("div", { class: "buttons" }, primary("Predict")),
  );
}

/** A field that the user has typed in keeps its text, as only its default changes. */
export function offerBestDesign(node, optimum) {
  for (const [name, value] of Object.entries(optimum?.design ?? {}))
    node.elements[`points.0.${name}`].defaultValue = exact(value);
}
