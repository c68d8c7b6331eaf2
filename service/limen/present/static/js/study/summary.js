// The top of a study's page: the result in plain words.

import { post } from "../api.js";
import { block } from "../display.js";
import { el, patch } from "../dom.js";
import { count, whole } from "../format.js";
import { attempt } from "../forms.js";
import { estimateFacts, fact, furtherFact, marked, sentence, warningList } from "../parts.js";
import { isActive, runsMade, unexplained } from "../states.js";

export function summaryPanel(feed, showValueless, refresh) {
  const body = el("section", { class: "card summary", "aria-label": "Result" });
  let trouble = "";
  const command = (label, verb, fields) => {
    async function send() {
      await post(feed.path(verb), fields);
      await feed.readDefinition();
      await refresh();
    }
    const onclick = ({ currentTarget }) => {
      trouble = "";
      attempt(currentTarget, send, (error) => {
        trouble = sentence(error.message);
        update();
      });
    };
    return el("button", { "data-key": label, onclick }, label);
  };
  function buttons({ result }) {
    const valueless = unexplained(result);
    const mayChange = !isActive(result) && result.state !== "cancelled";
    return el(
      "div",
      { class: "buttons" },
      mayChange &&
        result.estimate?.readings &&
        ["failure", "safe"].map((side) =>
          command(`No value means ${side}`, "resume", { no_value: side }),
        ),
      el("button", { onclick: showValueless }, `See why ${count(valueless, "run")} gave no value`),
      mayChange && command("Retry runs with no value", "retry"),
    );
  }
  function update() {
    const problem = trouble && el("p", { class: "problem", role: "alert" }, trouble);
    patch(body, summary(feed), unexplained(feed.result) > 0 && [buttons(feed), problem]);
  }
  return { node: body, update };
}

function summary({ result, wording }) {
  return [
    el("p", { class: "headline" }, wording.headline),
    el("p", { class: "standing" }, marked(`${wording.failure} ${wording.standing}`)),
    wording.remarks.map((text) => el("p", { "data-key": "remark" }, marked(text))),
    el(
      "dl",
      { class: "facts" },
      result.estimate && !result.estimate.readings && estimateFacts(result.estimate),
      wording.estimates.map(furtherFact),
      runsFact(result, wording),
    ),
    wording.tables.length > 0 && el("div", { class: "decision" }, wording.tables.map(block)),
    result.error &&
      el(
        "div",
        { class: "notice error" },
        el("strong", {}, "Error. "),
        el("pre", {}, result.error),
      ),
    warningList([...result.warnings, ...(result.verification?.warnings ?? [])]),
  ];
}

function runsFact(result, wording) {
  const { running } = result.evaluations;
  const details = [
    `of at most ${whole(result.max_evaluations)}`,
    result.rounds > 0 && `in ${count(result.rounds, "round")}`,
    running > 0 && `${whole(running)} running`,
    ...wording.valueless,
  ];
  return fact("Runs", [
    whole(runsMade(result)),
    " ",
    el("small", {}, details.filter(Boolean).join(", ")),
  ]);
}
