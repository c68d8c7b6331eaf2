// The surrogate's word on one point.

import { post } from "../api.js";
import { el, patch } from "../dom.js";
import { exact, number, percent } from "../format.js";
import { form, numberField, primary } from "../forms.js";
import { fact, note } from "../parts.js";

export function predictForm(feed) {
  const outcome = el("div", { role: "status" });
  const fields = feed.distributions.map(([name, distribution]) =>
    numberField(name, `points.0.${name}`, distribution.mean === undefined ? null : exact(distribution.mean)),
  );
  async function send(input) {
    patch(outcome);
    const point = feed.distributions.map(([name]) => [name, input(`points.0.${name}`).valueAsNumber]);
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
    el("div", { class: "fields" }, fields),
    buttons,
    outcome,
  );
}

const prediction = ({ margin, std, failure_probability }) =>
  el(
    "dl",
    { class: "facts small" },
    fact("Margin", number(margin)),
    fact("Standard deviation", number(std, 2)),
    fact("Chance that it fails", percent(failure_probability)),
  );
