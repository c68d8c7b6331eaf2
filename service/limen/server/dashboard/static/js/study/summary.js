// The top of a study's page: the result in plain words.

import { el, patch } from "../dom.js";
import { count, whole } from "../format.js";
import { estimateFacts, fact, warningList } from "../parts.js";
import { runsMade } from "../states.js";

export function summaryPanel(feed, showValueless) {
  const node = el("section", { class: "card summary", "aria-label": "Result" });
  return { node, update: () => patch(node, summary(feed, showValueless)) };
}

function summary({ result, definition, wording }, showValueless) {
  const { failed } = result.evaluations;
  const failure = ["Failure means ", el("code", {}, definition.failure), ". "];
  return [
    el("p", { class: "headline" }, wording.headline),
    el("p", { class: "standing" }, failure, wording.standing),
    el(
      "dl",
      { class: "facts" },
      result.estimate && estimateFacts(result.estimate),
      runsFact(result),
    ),
    result.error &&
      el(
        "div",
        { class: "notice error" },
        el("strong", {}, "Error. "),
        el("pre", {}, result.error),
      ),
    warningList([...result.warnings, ...(result.verification?.warnings ?? [])]),
    failed > 0 &&
      el("button", { onclick: showValueless }, `See why ${count(failed, "run")} gave no value`),
  ];
}

function runsFact(result) {
  const { running } = result.evaluations;
  const details = [
    `of at most ${whole(result.max_evaluations)}`,
    result.rounds > 0 && `in ${count(result.rounds, "round")}`,
    running > 0 && `${whole(running)} running`,
  ];
  return fact("Runs", [
    whole(runsMade(result)),
    " ",
    el("small", {}, details.filter(Boolean).join(", ")),
  ]);
}
