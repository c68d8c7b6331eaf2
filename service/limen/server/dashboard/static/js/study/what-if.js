// What if: the probability under another threshold or other distributions, with no new run.

import { post } from "../api.js";
import { el, patch } from "../dom.js";
import { Figure } from "../figures/figure.js";
import { threshold } from "../figures/threshold.js";
import { exact, number } from "../format.js";
import { field, form, numberField, primary } from "../forms.js";
import { card, estimateFacts, note, warningList } from "../parts.js";
import { Answer } from "./answer.js";
import { predictForm } from "./predict.js";

export function whatIfPanel(feed, signal) {
  const figure = new Figure("threshold", signal);
  const answer = new Answer(signal, (curve) => {
    [figure.node.hidden, none.hidden] = [!curve, Boolean(curve)];
    if (curve) figure.show(() => threshold(curve));
  });
  const none = note(
    "There is no curve of thresholds: failure is not one smooth quantity against a number.",
  );
  figure.node.hidden = none.hidden = true;
  const forms = el("div", { class: "stack apart" }, question(feed), predictForm(feed));
  return {
    node: card(
      "What if?",
      el("div", { class: "halves" }, el("div", {}, answer.status, figure.node, none), forms),
    ),
    applies: () => feed.result.estimate !== null,
    update: () => answer.askWhenSteady(feed.path("threshold-curve"), feed.result),
  };
}

function question(feed) {
  const outcome = el("div", { class: "stack", role: "status" });
  async function send(input) {
    patch(outcome);
    const body = { failure: input("failure").value, inputs: changedDistributions(feed.distributions, input) };
    const { estimate, warnings } = await post(feed.path("what-if"), body);
    patch(
      outcome,
      el("dl", { class: "facts small" }, estimateFacts(estimate)),
      comparison(estimate, feed.result.estimate),
      warningList(warnings),
    );
  }
  return form(
    send,
    el("h3", {}, "Another criterion, or other distributions"),
    field("Failure means", "failure", {
      value: feed.definition.failure,
      required: true,
      class: "code",
    }),
    el("details", {}, el("summary", {}, "The inputs' distributions"), feed.distributions.map(distributionFields)),
    el("div", { class: "buttons" }, primary("Estimate"), note("It needs no new run.")),
    outcome,
  );
}

const parameters = (distribution) => Object.entries(distribution).filter(([, value]) => typeof value === "number");

function distributionFields([name, distribution]) {
  const fields = parameters(distribution).map(([parameter, value]) =>
    numberField(parameter, `inputs.${name}.${parameter}`, exact(value), {
      "aria-label": `${name} ${parameter}`,
    }),
  );
  return el(
    "div",
    { class: "distribution", "data-field": `inputs.${name}` },
    el("div", {}, el("strong", {}, name), note(distribution.distribution)),
    fields,
  );
}

function changedDistributions(distributions, input) {
  const changed = distributions.flatMap(([name, distribution]) => {
    const typed = parameters(distribution).map(([key]) => [
      key,
      input(`inputs.${name}.${key}`).valueAsNumber,
    ]);
    const isSame = typed.every(([key, value]) => value === distribution[key]);
    return isSame ? [] : [[name, { ...distribution, ...Object.fromEntries(typed) }]];
  });
  return changed.length ? Object.fromEntries(changed) : null;
}

function comparison(estimate, own) {
  const ratio = estimate.probability / own.probability;
  return (
    Number.isFinite(ratio) && note(`That is ${number(ratio, 2)} times the study's own estimate.`)
  );
}
