// Why it fails: the inputs that matter, and each separate failure region.

import { el, patch } from "../dom.js";
import { assignments, count, padded, percent, scientific } from "../format.js";
import { bar, card, column, note, numberCell, rowHeader, table, warningList } from "../parts.js";
import { Answer } from "./answer.js";

export function sensitivityPanel(feed, signal) {
  const body = el("div", { class: "stack" });
  const answer = new Answer(signal, (sensitivity) => patch(body, findings(sensitivity, feed)));
  return {
    node: card("Why does it fail?", answer.status, body),
    applies: () => feed.result.estimate !== null,
    update: () => answer.askWhenSteady(feed.path("sensitivity"), feed.result),
  };
}

function findings({ inputs, regions, warnings }, { result, distributions }) {
  const isNews = ({ code }) => !result.warnings.some((shown) => shown.code === code);
  return [
    regions.length > 0 &&
      el("div", { class: "halves" }, importances(inputs), failureRegions(regions, distributions)),
    warningList(warnings.filter(isNews)),
  ];
}

function importances(inputs) {
  const columns = [
    "Input",
    "Importance",
    column("dPf/dmean", "number"),
    column("dPf/dstd", "number"),
  ];
  const rows = inputs.map((input) =>
    el(
      "tr",
      {},
      rowHeader(input.name),
      el(
        "td",
        {},
        el("span", { class: "share" }, bar(input.importance), percent(input.importance)),
      ),
      numberCell(scientific(input.d_probability_d_mean)),
      numberCell(scientific(input.d_probability_d_std)),
    ),
  );
  return el(
    "div",
    { class: "stack" },
    table("Importance of the inputs", columns, rows),
    note(
      "The derivatives say how the failure probability Pf moves with an input's mean and its standard deviation.",
    ),
  );
}

function failureRegions(regions, distributions) {
  const varying = (point) => Object.fromEntries(distributions.map(([name]) => [name, point[name]]));
  const columns = [
    "Region",
    column("Share", "number"),
    column("Distance", "number"),
    "Most probable point",
  ];
  const rows = regions.map((region, index) =>
    el(
      "tr",
      {},
      rowHeader(index + 1),
      numberCell(percent(region.share)),
      numberCell(padded(region.distance, 3)),
      el("td", { class: "prose" }, assignments(varying(region.point)).join(", ")),
    ),
  );
  return el(
    "div",
    { class: "stack" },
    table("Failure regions", columns, rows),
    note(
      `The design fails in ${count(regions.length, "region")}. A distance is in standard deviations from the median inputs.`,
    ),
  );
}
