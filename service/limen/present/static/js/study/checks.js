// Whether to trust the result: the surrogate's own record, and a verification by true runs.

import { post } from "../api.js";
import { el, patch } from "../dom.js";
import { Figure } from "../figures/figure.js";
import { heldOut } from "../figures/held-out.js";
import { count, whole } from "../format.js";
import { form, numberField, primary } from "../forms.js";
import { badge, bar, card, estimateFacts, fact, furtherFact, note } from "../parts.js";
import { isVerifying } from "../states.js";
import { Answer } from "./answer.js";

const USUAL_RUNS = 100;

export function checksPanel(feed, signal, refresh) {
  const figure = new Figure("held-out", signal);
  const untested = note("The surrogate has not been tested on runs that it had not seen.");
  figure.node.hidden = untested.hidden = true;
  const answer = new Answer(signal, ({ held_out }) => {
    [figure.node.hidden, untested.hidden] = [!held_out.length, held_out.length > 0];
    if (held_out.length) figure.show(() => heldOut(held_out));
  });
  const verdict = el("div", { class: "stack", role: "status" });
  const request = verifyForm(feed, refresh);
  const verification = el(
    "div",
    { class: "stack" },
    el("h3", {}, "Verify with true runs"),
    note(
      "More runs of the simulator give an estimate that does not rest on the surrogate being right. " +
        "They can still overlook a failure region that it missed wholly.",
    ),
  );
  return {
    node: card(
      "Is it right?",
      el("div", {}, answer.status, figure.node, untested),
      el("div", { class: "halves" }, verification, el("div", { class: "stack" }, verdict, request)),
    ),
    applies: () => feed.isFitted,
    update() {
      answer.ask(feed.path("diagnostics"), feed.result.rounds);
      patch(verdict, standing(feed.result));
      verification.hidden = feed.result.estimate === null;
      request.hidden = feed.result.state !== "finished";
    },
  };
}

function verifyForm(feed, refresh) {
  const send = (input) =>
    post(feed.path("verify"), { evaluations: input("evaluations").valueAsNumber }).then(refresh);
  const runs = numberField("New runs", "evaluations", USUAL_RUNS, { step: 1, min: 2 });
  return form(send, el("div", { class: "buttons inline" }, runs, primary("Verify")));
}

function standing(result) {
  const { verification, verification_progress: progress } = result;
  if (isVerifying(result) && progress) {
    const text = `${whole(progress.finished)} of ${count(progress.requested, "run")}`;
    return el("p", { class: "share" }, bar(progress.finished / progress.requested), text);
  }
  if (!verification)
    return result.state !== "finished" && el("p", {}, "Only a finished study can be verified.");
  return [
    el(
      "p",
      {},
      verification.agrees
        ? badge("finished", "agrees with the surrogate")
        : badge("failed", "contradicts the surrogate"),
    ),
    el(
      "dl",
      { class: "facts small" },
      estimateFacts(verification),
      Object.entries(verification.limit_states).map(([name, own]) => furtherFact([`Limit state ${name}`, own])),
      fact("Runs", whole(verification.evaluations)),
    ),
  ];
}
