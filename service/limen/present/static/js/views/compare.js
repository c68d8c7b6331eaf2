// Several studies side by side: their answers, and where their questions differ.

import { get, studyPath, watch } from "../api.js";
import { el, patch } from "../dom.js";
import { comparison } from "../figures/comparison.js";
import { Figure } from "../figures/figure.js";
import { assignments, interval, number, padded, whole } from "../format.js";
import { card, column, note, pfText, rowHeader, stateBadge, table, verdictBadge, warningTitle } from "../parts.js";
import { poll } from "../polling.js";
import { runsMade } from "../states.js";

export const [LEAST_COMPARED, MOST_COMPARED] = [2, 5];
const LETTERS = "ABCDE";

export function showCompare(root, signal, list) {
  document.title = "Comparison · Limen";
  const ids = [...new Set(list.split(",").filter(Boolean))];
  if (ids.length < LEAST_COMPARED || ids.length > MOST_COMPARED)
    return root.append(refusal(`Choose ${LEAST_COMPARED} to ${MOST_COMPARED} studies to compare.`));
  const studies = ids.map((id, i) => ({ id, letter: LETTERS[i], changed: watch(studyPath(id)) }));
  const figure = new Figure("comparison", signal);
  const [answers, questions] = [el("div"), el("div", { class: "stack" })];
  const gone = new AbortController();
  const heading = el("header", { class: "heading" }, el("h1", {}, "Comparison"));
  const page = [heading, card("The answers", answers, figure.node), card("The questions", questions)];

  async function refresh() {
    if (!(await Promise.all(studies.map(update))).some(Boolean)) return;
    if (!heading.isConnected) root.replaceChildren(...page);
    patch(answers, sideBySide("The answers", studies, answerRows(studies)));
    patch(questions, differences(studies));
    const drawn = studies.filter(({ result }) => result.estimate?.interval[1] > 0);
    figure.node.hidden = !drawn.length;
    if (drawn.length) figure.show(() => comparison(drawn));
  }

  patch(root, note("Loading…"));
  poll(AbortSignal.any([signal, gone.signal]), () =>
    refresh().catch((error) => {
      if (error.status !== 404) throw error;
      gone.abort();
      root.replaceChildren(refusal("One of these studies is not there. It may have been deleted."));
    }),
  );
}

/** True if the study has changed. Its settings change only with its result. */
async function update(study) {
  const result = await study.changed();
  if (result) Object.assign(study, { result, isStale: true });
  if (!study.isStale) return false;
  const [described, definition] = await Promise.all(["inputs", "definition"].map((part) => get(studyPath(study.id, part))));
  Object.assign(study, { described, definition, isStale: false });
  return true;
}

const union = (lists) => [...new Set(lists.flat())];
const withInterval = (estimate) =>
  estimate && [el("strong", {}, pfText(estimate)), note(`95%: ${interval(estimate)}`)];

const valueCell = (it) =>
  it && [el("strong", {}, number(it.value)), note(`95%: ${it.interval.map((end) => number(end)).join(" to ")}`)];

const responseFigures = ({ responses }) =>
  new Map(
    Object.entries(responses ?? {}).flatMap(([name, { mean, std, quantiles }]) => [
      [`${name}: mean`, mean],
      [`${name}: std`, std],
      ...quantiles.map((each) => [`${name}: ${each.level} quantile`, each]),
    ]),
  );

function answerRows(studies) {
  const each = (show) => studies.map(({ result }) => show(result));
  const index = ({ estimate }) => estimate && !estimate.readings && padded(estimate.reliability_index, 3);
  const limitStates = union(each(({ limit_states }) => Object.keys(limit_states ?? {}))).map((name) => [
    `Limit state ${name}`,
    each(({ limit_states }) => {
      const own = Object.hasOwn(limit_states ?? {}, name) && limit_states[name];
      return own && [withInterval(own.estimate), own.verdict && verdictBadge(own.verdict)];
    }),
  ]);
  const outputs = each(responseFigures);
  const warnings = ({ warnings, verification }) => [...warnings, ...(verification?.warnings ?? [])];
  const rows = [
    ["State", each(stateBadge)],
    ["Failure probability", each(({ estimate }) => withInterval(estimate))],
    ["Reliability index", each(index)],
    ["Verdict", each(({ verdict, curve }) => verdict && !curve && verdictBadge(verdict))],
    ["Cheapest design", each(({ optimum }) => optimum && assignments(optimum.design).join(", "))],
    ["Its cost", each(({ optimum }) => optimum && number(optimum.cost))],
    ["Yearly rate of failure", each(({ annual_rate: rates }) => rates && valueCell(rates.system))],
    ...limitStates,
    ...union(outputs.map((own) => [...own.keys()])).map((label) => [label, outputs.map((own) => valueCell(own.get(label)))]),
    ["Runs", each((result) => whole(runsMade(result)))],
    ["Warnings", each((result) => warnings(result).map(warningTitle).join("; "))],
  ];
  return rows.filter(([, cells]) => cells.some(Boolean));
}

/** Each input and setting as text. What differs comes first, and the rest is folded away. */
function differences(studies) {
  const texts = studies.map(({ described: { items, settings } }) => {
    const inputs = items.map(({ name, distribution, parameters, unit }) => [
      `Input ${name}`,
      `${distribution} (${parameters})${unit ? ` ${unit}` : ""}`,
    ]);
    return new Map([...inputs, ...Object.entries(settings)]);
  });
  const labels = union(texts.map((own) => [...own.keys()]));
  labels.sort((a, b) => b.startsWith("Input ") - a.startsWith("Input "));
  const rows = labels.map((label) => [label, toldApart(label, texts.map((own) => own.get(label)), studies)]);
  const isShared = ([, cells]) => cells.every((text) => text === cells[0]);
  const [shared, differing] = [rows.filter(isShared), rows.filter((row) => !isShared(row))];
  const listed = shared.map(([label, [text]]) => [el("dt", {}, label), el("dd", {}, text)]);
  return [
    differing.length
      ? [note("What differs between the studies:"), sideBySide("Differences", studies, differing)]
      : note("Their inputs and settings are the same."),
    el(
      "details",
      // An update must not fold what the user has opened.
      { open: document.querySelector(".view details")?.open },
      el("summary", {}, "What they have in common"),
      el("dl", { class: "settings" }, listed),
    ),
  ];
}

/** A long list is cut short in its text, so equal texts get the first value in which they differ. */
function toldApart(label, texts, studies) {
  const name = label.match(/^Input (.*)/s)?.[1];
  const parts = studies.map(({ definition }) => (name ? definition.inputs[name] : definition[label]));
  const found = texts.every((text) => text === texts[0]) && firstDifference(parts, name ?? label);
  return found ? found.values.map((value) => `${found.place}: ${JSON.stringify(value ?? null).slice(0, 200)}`) : texts;
}

function firstDifference(values, place) {
  const isNested = values.every((value) => value !== null && typeof value === "object");
  if (!isNested) return values.some((value) => (value ?? null) !== (values[0] ?? null)) && { place, values };
  for (const key of union(values.map(Object.keys))) {
    const inner = Array.isArray(values[0]) ? `${place}, value ${Number(key) + 1}` : `${place}, ${key}`;
    const found = firstDifference(values.map((value) => value[key]), inner);
    if (found) return found;
  }
  return false;
}

function sideBySide(label, studies, rows) {
  const heads = studies.map(({ id, letter, result }) =>
    column([`${letter}: `, el("a", { href: `#/studies/${id}` }, result.name || id)]),
  );
  const lines = rows.map(([title, cells]) =>
    el("tr", {}, rowHeader(title), cells.map((cell) => el("td", {}, cell || "–"))),
  );
  const style = `--studies: ${studies.length}`;
  return el("div", { class: "compared", style }, table(label, ["Study", ...heads], lines));
}

const refusal = (text) =>
  el(
    "div",
    { class: "card empty" },
    el("h1", {}, "There is nothing to compare"),
    note(text),
    el("a", { class: "button", href: "#/" }, "See the studies"),
  );
