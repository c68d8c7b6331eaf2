// Setting the report's numbers, and drawing its figures from the documents that it carries.

import { convergence } from "./figures/convergence.js";
import { curve, curveMap } from "./figures/curve.js";
import { costPath, designMap } from "./figures/design.js";
import { Figure } from "./figures/figure.js";
import { heldOut } from "./figures/held-out.js";
import { fit, sketch } from "./figures/input.js";
import { limitState } from "./figures/limit-state.js";
import { threshold } from "./figures/threshold.js";
import { timeline } from "./figures/timeline.js";
import * as format from "./format.js";
import { withUnit } from "./values.js";

const study = JSON.parse(document.querySelector("#documents").textContent);
const inputs = study.described.items;
const { result, definition } = study;
const title = (name) => withUnit(name, definition);
const FIGURES = {
  curve: () => curve(result, title, false),
  "curve-tail": () => curve(result, title, true),
  "curve-map": () => curveMap(result, title),
  "design-map": () => designMap(study.design_map, result.design_path, title),
  "cost-path": () => costPath(result.design_path),
  convergence: () => convergence(study.rounds, definition.stop.on_verdict ? 0 : definition.stop.tolerance, result.targets),
  "limit-state": () => limitState(study.limit_state, study.evaluations, inputs),
  fit: ({ input }) => fit(inputs[input]),
  threshold: () => threshold(study.threshold_curve),
  "held-out": () => heldOut(study.diagnostics.held_out),
  timeline: () => timeline(study.evaluations, study.rounds, Date.parse(study.result.updated_at)),
};

for (const place of document.querySelectorAll("[data-number]")) {
  const [style, ...values] = JSON.parse(place.dataset.number);
  place.textContent = format[style](...values);
}

for (const place of document.querySelectorAll("[data-sketch]"))
  place.append(sketch(inputs[place.dataset.sketch]));

for (const place of document.querySelectorAll("[data-figure]")) {
  const figure = new Figure(place.dataset.figure);
  place.replaceWith(figure.node);
  figure.show(() => FIGURES[place.dataset.figure](place.dataset));
}
