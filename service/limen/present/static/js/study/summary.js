// The top of a study's page: the result in plain words.

import { post } from "../api.js";
import { block } from "../display.js";
import { el, patch } from "../dom.js";
import { count, whole } from "../format.js";
import { attempt } from "../forms.js";
import { estimateFacts, fact, furtherFact, marked, sentence, warningList } from "../parts.js";
import { isActive, runsMade, unexplained } from "../states.js";
import { correctRun, isCorrectable } from "./correct.js";

const OUTLIER = "It disagrees with all the other runs.";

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
  function valuelessButtons({ result, definition, wording }) {
    const valueless = unexplained(result);
    const mayChange = wording.may_steer && !isActive(result) && result.state !== "cancelled";
    const isAsked = [result, result.nearest, ...(result.curve ?? [])].some((it) => it?.estimate?.readings);
    // A meaning that was chosen can be changed, or taken back.
    const isChosen = definition.no_value !== "unknown" && feed.evaluations.some(({ cause }) => cause === "simulator");
    const meanings = ["failure", "safe", "unknown"].filter((meaning) => meaning !== definition.no_value);
    return [
      mayChange &&
        (isAsked || isChosen) &&
        meanings.map((meaning) => command(`No value means ${meaning}`, "resume", { no_value: meaning })),
      mayChange &&
        result.warnings.some(({ code }) => code === "scatter-found") &&
        ["real", "numerical"].map((scatter) => command(`The scatter is ${scatter}`, "resume", { scatter })),
      valueless > 0 && [
        el("button", { "data-key": "why", onclick: showValueless }, `See why ${count(valueless, "run")} gave no value`),
        mayChange && command("Retry runs with no value", "retry"),
      ],
    ];
  }
  function outlierButtons({ result }) {
    const offers = { repeat: "Repeat", outputs: "Correct" };
    const button = (id, [kind, verb]) => {
      const onclick = () => correctRun(feed, feed.run(id), refresh, { kind, reason: OUTLIER });
      return el("button", { "data-key": `${kind} ${id}`, onclick }, `${verb} run ${id}…`);
    };
    const ids = result.outliers.filter((id) => feed.run(id) && isCorrectable(feed, feed.run(id)));
    return ids.map((id) => Object.entries(offers).map((offer) => button(id, offer)));
  }
  function update() {
    const buttons = el("div", { class: "buttons" }, outlierButtons(feed), valuelessButtons(feed));
    const problem = trouble !== "" && el("p", { class: "problem", role: "alert" }, trouble);
    patch(body, summary(feed), buttons.hasChildNodes() && buttons, problem);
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
    wording.assumptions.map((table) => el("div", { class: "assumptions", "data-key": "assumptions" }, block(table))),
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
    wording.by_level ? `of which ${wording.by_level}` : `of at most ${whole(result.max_evaluations)}`,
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
