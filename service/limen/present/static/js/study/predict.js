// The surrogate's word on one point.

import { post } from "../api.js";
import { el, patch } from "../dom.js";
import { exact, number, percent } from "../format.js";
import { field, form, primary } from "../forms.js";
import { fact, note } from "../parts.js";
import { typed } from "../values.js";

const sizeOf = (distribution) => distribution.size ?? distribution.field?.points.length;

function valueOf(text, size) {
  if (!size) return typed(text);
  const values = text.match(/[^\s,;[\]]+/g)?.map(typed) ?? [];
  return values.length === 1 ? Array(size).fill(values[0]) : values;
}

export function predictForm(feed) {
  const outcome = el("div", { role: "status" });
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
    patch(outcome);
    const point = [...feed.variables, ...feed.distributions].map(([name, distribution]) => [
      name,
      valueOf(input(`points.0.${name}`).value, sizeOf(distribution)),
    ]);
    const { items } = await post(feed.path("predict"), { points: [Object.fromEntries(point)] });
    patch(outcome, prediction(items[0]));
  }
  const buttons = el(
    "div",
    { class: "buttons" },
    primary("Predict"),
    note("A margin below zero is failure."),
  );
  return form(
    send,
    el("h3", {}, "One particular point"),
    el("div", { class: "fields" }, chosen, fields),
    buttons,
    outcome,
  );
}

/** A field that the user has typed in keeps its text, as only its default changes. */
export function offerBestDesign(node, optimum) {
  for (const [name, value] of Object.entries(optimum?.design ?? {}))
    node.elements[`points.0.${name}`].defaultValue = exact(value);
}

const prediction = ({ margin, std, failure_probability, limit_states: named }) =>
  el(
    "dl",
    { class: "facts small" },
    Object.keys(named).length
      ? Object.entries(named).map(([name, it]) => fact(`Margin of ${name}`, `${number(it.margin)} ± ${number(it.std, 2)}`))
      : [fact("Margin", number(margin)), fact("Standard deviation", number(std, 2))],
    fact("Chance that it fails", percent(failure_probability)),
  );
