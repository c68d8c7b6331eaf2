// Why it fails: the inputs that matter, and each separate failure region.

import { el, patch } from "../dom.js";
import { assignments, count, padded, percent, probability, scientific, signed } from "../format.js";
import { bar, card, column, fact, note, numberCell, rowHeader, table, warningList } from "../parts.js";
import { Answer } from "./answer.js";

export function sensitivityPanel(feed, signal) {
  const body = el("div", { class: "stack" });
  const show = (sensitivity) => patch(body, findings(sensitivity, feed));
  const answer = new Answer(signal, show, () => patch(body));
  return {
    node: card("Why does it fail?", answer.status, body),
    applies: () => feed.result.estimate !== null,
    update: () => answer.askWhenSteady(feed.about("sensitivity"), feed.result),
  };
}

function findings({ inputs, regions, warnings, form, sorm }, { result, distributions }) {
  const isNews = ({ code }) => !result.warnings.some((shown) => shown.code === code);
  return [
    regions.length > 0 &&
      el("div", { class: "halves" }, importances(inputs), failureRegions(regions, distributions)),
    regions.length > 0 && el("div", { class: "halves" }, codeValues(inputs), approximations(form, sorm)),
    warningList(warnings.filter(isNews)),
  ];
}

function codeValues(inputs) {
  const titles = ["α", "Design value", "Characteristic", "Partial factor"];
  const rows = inputs
    .filter(({ alpha }) => alpha !== null)
    .map((input) =>
      el(
        "tr",
        {},
        rowHeader(input.name),
        numberCell(signed(input.alpha)),
        numberCell(padded(input.design_value)),
        numberCell(`${padded(input.characteristic_value)} (${percent(input.characteristic_quantile)})`),
        numberCell(padded(input.partial_factor, 3)),
      ),
    );
  return (
    rows.length > 0 &&
    el(
      "div",
      { class: "stack" },
      table("Design values", ["Input", ...titles.map((title) => column(title, "number"))], rows),
      note("At the most probable failure point. As in EN 1990, α is positive for a resistance."),
    )
  );
}

function approximations(form, sorm) {
  const shown = (label, it) =>
    it && fact(label, [probability(it.probability), " ", el("small", {}, `β = ${padded(it.reliability_index, 3)}`)]);
  return (
    form &&
    el(
      "div",
      { class: "stack" },
      el("dl", { class: "facts small" }, shown("FORM", form), shown("SORM", sorm)),
      note("Both are worked out on the surrogate, for comparison. The estimate needs neither."),
    )
  );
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
      rowHeader(index + 1, region.limit_state && `: ${region.limit_state}`),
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
