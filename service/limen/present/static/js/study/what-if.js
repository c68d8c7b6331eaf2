// What if: the probability under another threshold or other distributions, with no new run.

import { ask } from "../api.js";
import { displayed, Display } from "../display.js";
import { el } from "../dom.js";
import { exact } from "../format.js";
import { field, primary, questionForm } from "../forms.js";
import { card, note } from "../parts.js";
import { typed } from "../values.js";
import { Answer } from "./answer.js";
import { offerBestDesign, predictForm } from "./predict.js";

export function whatIfPanel(feed, signal) {
  const display = new Display(signal);
  function show(curve) {
    none.hidden = Boolean(curve?.figures.length);
    // The figure has all that the table has.
    display.show({ ...curve, blocks: [] });
  }
  function clear() {
    none.hidden = true;
    display.show();
  }
  const answer = new Answer(signal, show, clear);
  const none = note(
    "There is no curve of thresholds: failure is not one smooth quantity against a number.",
  );
  none.classList.add("no-curve");
  clear();
  const predict = predictForm(feed);
  const forms = el("div", { class: "stack apart" }, question(feed), predict);
  const thresholds = el("div", {}, answer.status, display.node, none);
  return {
    node: card(
      "What if?",
      el("div", { class: "halves" }, thresholds, forms),
    ),
    applies: () => feed.isFitted && (feed.result.estimate !== null || feed.variables.length > 0),
    update() {
      forms.querySelector(".no-value").hidden = !feed.result.evaluations.failed;
      forms.querySelector(".scatter").hidden = !feed.wording?.questions.includes("scatter");
      offerBestDesign(predict, feed.result.optimum);
      thresholds.hidden = !feed.hasDesign;
      if (!thresholds.hidden) answer.askWhenSteady(feed.about("threshold-curve"), feed.result, feed.version);
    },
  };
}

function question(feed) {
  const choice = (words) =>
    el("select", {}, el("option", { value: "" }, "what the study says"), words.map((word) => el("option", {}, word)));
  const [meaning, scatter] = [choice(["failure", "safe", "unknown"]), choice(["real", "numerical"])];
  async function send(input) {
    const body = {
      failure: input("failure").value,
      inputs: changedDistributions(feed.distributions, input),
      no_value: meaning.value || null,
      scatter: scatter.value || null,
      given: changedEvidence(feed.definition.given ?? [], input),
      correlations: changedFamilies(feed.definition.correlations, input),
      design: Object.fromEntries(feed.variables.flatMap(([name]) => givenValue(name, input(`design.${name}`).value))),
    };
    return displayed(await ask(feed.path("what-if"), body));
  }
  return questionForm(
    send,
    el("h3", {}, feed.variables.length ? "Another design or criterion" : "Another criterion, or other distributions"),
    feed.variables.length > 0 &&
      el(
        "div",
        { class: "fields" },
        feed.variables.map(([name]) =>
          field(feed.title(name), `design.${name}`, feed.definition.minimize ? { placeholder: "the best" } : { required: true }),
        ),
      ),
    field("Failure means", "failure", {
      value: feed.definition.failure,
      required: true,
      class: "code",
    }),
    el("label", { class: "no-value" }, "A run with no value means ", meaning),
    el("label", { class: "scatter" }, "The scatter is ", scatter),
    el(
      "details",
      {},
      el("summary", {}, "The inputs' distributions"),
      feed.distributions.map(distributionFields),
      feed.definition.correlations.map(familyField),
    ),
    !feed.definition.minimize &&
      el(
        "details",
        {},
        el("summary", {}, "New evidence"),
        field("Known to be true", "known", { class: "code", placeholder: "resistance > 230" }),
        el("div", { class: "fields" }, field("Measured", "measured", { class: "code" }), field("As", "reading"), field("With a std of", "error")),
      ),
    el("div", { class: "buttons" }, primary("Estimate"), note("It needs no new run.")),
  );
}

/** The study's evidence with what was typed added, or null if nothing was. */
function changedEvidence(given, input) {
  const [known, measured, value, std] = ["known", "measured", "reading", "error"].map((name) => input(name)?.value.trim());
  const added = [known, measured && { measured, value: typed(value), std: typed(std) }].filter(Boolean);
  return added.length ? [...given, ...added] : null;
}

const COPULAS = ["gaussian", "gumbel", "clayton", "frank"];

const familyField = ({ between, family }, index) =>
  family &&
  el(
    "label",
    {},
    `The copula of ${between.join(" and ")} `,
    el("select", { name: `copula.${index}` }, [...new Set([family, ...COPULAS])].map((each) => el("option", {}, each))),
  );

/** Another family keeps Kendall's τ, with its sign. */
function changedFamilies(correlations, input) {
  const changed = correlations.map((entry, index) => {
    const family = input(`copula.${index}`)?.value;
    if (family === entry.family) return entry;
    const isNegative = entry.kendall < 0 || [90, 270].includes(entry.rotation);
    const rotation = isNegative && ["gumbel", "clayton"].includes(family) ? 90 : null;
    return { between: entry.between, family, kendall: (isNegative ? -1 : 1) * Math.abs(entry.kendall), rotation };
  });
  return changed.some((entry, index) => entry !== correlations[index]) ? changed : null;
}

const givenValue = (name, text) => (text.trim() ? [[name, typed(text)]] : []);

// Fields that say what an input is, which a what-if cannot change.
const FIXED = ["distribution", "name", "column", "unit", "description", "size", "fit", "characteristic", "seems_censored"];

/** The numbers and formulas in a distribution, each with its path. */
function parameters(fields, path = []) {
  return Object.entries(fields).flatMap(([key, value]) => {
    if (FIXED.includes(key)) return [];
    if (["probabilities", "quantiles", "parameters", "components"].includes(path[0] ?? key))
      if (value && typeof value === "object") return parameters(value, [...path, key]);
    return ["object", "boolean"].includes(typeof value) ? [] : [[[...path, key], value]];
  });
}

function label([first, second, ...rest], { values }) {
  if (first === "probabilities") return `P(${values[second]})`;
  if (first === "components") return `${rest.join(" ")} ${Number(second) + 1}`;
  return first === "quantiles" ? `${second} quantile` : (second ?? first);
}

// Each of these is given by a mean and a standard deviation.
const FAMILIES = ["normal", "lognormal", "gumbel", "weibull", "gamma", "uniform"];
// What stays true of an input, whatever its family.
const KEPT = ["unit", "description", "size", "correlation", "field", "truncate", "characteristic"];

/** The same input in another family. A mean or a standard deviation that is not stated is to be typed. */
function inFamily(distribution, family) {
  if (family === distribution.distribution) return distribution;
  const kept = Object.entries(distribution).filter(([key]) => KEPT.includes(key));
  const { mean = "", std = "", cov } = distribution;
  return { ...Object.fromEntries(kept), distribution: family, mean, ...(cov === undefined ? { std } : { cov }) };
}

function distributionFields([name, distribution]) {
  const node = el("div", { class: "distribution", "data-field": `inputs.${name}` });
  const families = [...new Set([distribution.distribution, ...FAMILIES])];
  const family = el(
    "select",
    { name: `family.${name}`, "aria-label": `${name} family`, onchange: draw },
    families.map((each) => el("option", {}, each)),
  );
  const heading = el("div", {}, el("strong", {}, name), el("p", {}, family));
  function draw() {
    const chosen = inFamily(distribution, family.value);
    const fields = parameters(chosen).map(([path, value]) =>
      field(label(path, chosen), ["inputs", name, ...path].join("."), {
        value: exact(value),
        required: true,
        "aria-label": `${name} ${label(path, chosen)}`,
      }),
    );
    while (heading.nextSibling) heading.nextSibling.remove();
    node.append(...fields);
  }
  family.disabled = Boolean(distribution.values);
  node.append(heading);
  draw();
  return node;
}

function changedDistributions(distributions, input) {
  const changed = distributions.flatMap(([name, distribution]) => {
    const copy = structuredClone(inFamily(distribution, input(`family.${name}`).value));
    for (const [path] of parameters(copy)) {
      const holder = path.slice(0, -1).reduce((part, key) => part[key], copy);
      holder[path.at(-1)] = typed(input(["inputs", name, ...path].join(".")).value);
    }
    return JSON.stringify(copy) === JSON.stringify(distribution) ? [] : [[name, copy]];
  });
  return changed.length ? Object.fromEntries(changed) : null;
}
