// Whether to trust the result: the surrogate's own record, and a verification by true runs.

import { post } from "../api.js";
import { block, Display } from "../display.js";
import { el, patch } from "../dom.js";
import { count, whole } from "../format.js";
import { form, numberField, primary } from "../forms.js";
import { badge, bar, card, note } from "../parts.js";
import { isVerifying } from "../states.js";
import { Answer } from "./answer.js";

const USUAL_RUNS = 100;

export function checksPanel(feed, signal, refresh) {
  const display = new Display(signal);
  const answer = new Answer(signal, display.show);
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
      el("div", {}, answer.status, display.node),
      el("div", { class: "halves" }, verification, el("div", { class: "stack" }, verdict, request)),
    ),
    applies: () => feed.isFitted,
    update() {
      answer.ask(feed.path("diagnostics"), feed.result, feed.version);
      patch(verdict, standing(feed));
      request.hidden = feed.result.state !== "finished" || !feed.hasDesign || !feed.wording.may_steer;
    },
  };
}

function verifyForm(feed, refresh) {
  async function send(input) {
    const evaluations = input("evaluations").valueAsNumber;
    await post(feed.path("verify"), { evaluations, ...(feed.design && { design: feed.design }) });
    await refresh();
  }
  const runs = numberField("New runs", "evaluations", USUAL_RUNS, { step: 1, min: 2 });
  return form(send, el("div", { class: "buttons inline" }, runs, primary("Verify")));
}

function standing({ result, wording, hasDesign }) {
  const { verification, verification_progress: progress } = result;
  if (isVerifying(result) && progress) {
    const text = `${whole(progress.finished)} of ${count(progress.requested, "run")}`;
    return el("p", { class: "share" }, bar(progress.finished / progress.requested), text);
  }
  if (!verification && result.state !== "finished") return el("p", {}, "Only a finished study can be verified.");
  if (!verification) return !hasDesign && el("p", {}, "A verification is of one design. Give one above.");
  return [
    el(
      "p",
      {},
      verification.agrees
        ? badge("finished", "agrees with the surrogate")
        : badge("failed", "contradicts the surrogate"),
    ),
    wording.verification.map(block),
  ];
}
