// What if: the probability under another threshold or other laws, with no new run.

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
    const body = { failure: input("failure").value, inputs: changedLaws(feed.laws, input) };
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
    el("h3", {}, "Another criterion, or other laws"),
    field("Failure means", "failure", {
      value: feed.definition.failure,
      required: true,
      class: "code",
    }),
    el("details", {}, el("summary", {}, "The inputs' laws"), feed.laws.map(lawFields)),
    el("div", { class: "buttons" }, primary("Estimate"), note("It needs no new run.")),
    outcome,
  );
}

const parameters = (law) => Object.entries(law).filter(([, value]) => typeof value === "number");

function lawFields([name, law]) {
  const fields = parameters(law).map(([parameter, value]) =>
    numberField(parameter, `inputs.${name}.${parameter}`, exact(value), {
      "aria-label": `${name} ${parameter}`,
    }),
  );
  return el(
    "div",
    { class: "law", "data-field": `inputs.${name}` },
    el("div", {}, el("strong", {}, name), note(law.distribution)),
    fields,
  );
}

function changedLaws(laws, input) {
  const changed = laws.flatMap(([name, law]) => {
    const typed = parameters(law).map(([key]) => [
      key,
      input(`inputs.${name}.${key}`).valueAsNumber,
    ]);
    const isSame = typed.every(([key, value]) => value === law[key]);
    return isSame ? [] : [[name, { ...law, ...Object.fromEntries(typed) }]];
  });
  return changed.length ? Object.fromEntries(changed) : null;
}

function comparison(estimate, own) {
  const ratio = estimate.probability / own.probability;
  return (
    Number.isFinite(ratio) && note(`That is ${number(ratio, 2)} times the study's own estimate.`)
  );
}
