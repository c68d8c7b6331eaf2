// Drawing the report's figures from the documents that it carries.

import { convergence } from "./figures/convergence.js";
import { Figure } from "./figures/figure.js";
import { heldOut } from "./figures/held-out.js";
import { limitState } from "./figures/limit-state.js";
import { threshold } from "./figures/threshold.js";
import { timeline } from "./figures/timeline.js";

const study = JSON.parse(document.querySelector("#documents").textContent);
const FIGURES = {
  convergence: () => convergence(study.rounds, study.definition.stop.tolerance),
  "limit-state": () => limitState(study.limit_state, study.evaluations, study.definition.inputs),
  threshold: () => threshold(study.threshold_curve),
  "held-out": () => heldOut(study.diagnostics.held_out),
  timeline: () => timeline(study.evaluations, study.rounds, Date.parse(study.result.updated_at)),
};

for (const place of document.querySelectorAll("[data-figure]")) {
  const figure = new Figure(place.dataset.figure);
  place.replaceWith(figure.node);
  figure.show(FIGURES[place.dataset.figure]);
}
