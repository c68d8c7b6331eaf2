// Why it fails: the inputs that matter, and each separate failure region.

import { el, patch } from "../dom.js";
import { assignments, count, number, percent } from "../format.js";
import { bar, card, column, note, numberCell, rowHeader, table, warningList } from "../parts.js";
import { Answer } from "./answer.js";

export function sensitivityPanel(feed, signal) {
  const body = el("div", { class: "stack" });
  const answer = new Answer(signal, (sensitivity) => patch(body, findings(sensitivity)));
  return {
    node: card("Why does it fail?", answer.status, body),
    applies: () => feed.result.estimate !== null,
    update: () => answer.askWhenSteady(feed.path("sensitivity"), feed.result),
  };
}

function findings({ inputs, regions, warnings }) {
  const halves = el("div", { class: "halves" }, importances(inputs), failureRegions(regions));
  return [regions.length ? halves : note("The surrogate shows no failure region."), warningList(warnings)];
}

function importances(inputs) {
  const columns = ["Input", "Importance", column("dPf/dmean", "number"), column("dPf/dstd", "number")];
  const rows = inputs.map((input) => el("tr", {},
    rowHeader(input.name),
    el("td", {}, el("span", { class: "share" }, bar(input.importance), percent(input.importance))),
    numberCell(number(input.d_probability_d_mean, 3)),
    numberCell(number(input.d_probability_d_std, 3))));
  return el("div", { class: "stack" },
    table("Importance of the inputs", columns, rows),
    note("The derivatives say how the failure probability Pf moves with an input's mean and its standard deviation."));
}

function failureRegions(regions) {
  const columns = ["Region", column("Share", "number"), column("Distance", "number"), "Most probable point"];
  const rows = regions.map((region, index) => el("tr", {},
    rowHeader(index + 1),
    numberCell(percent(region.share)),
    numberCell(number(region.distance, 3)),
    el("td", { class: "prose" }, assignments(region.point).join(", "))));
  return el("div", { class: "stack" },
    table("Failure regions", columns, rows),
    note(`The design fails in ${count(regions.length, "region")}. A distance is in standard deviations from the median inputs.`));
}
