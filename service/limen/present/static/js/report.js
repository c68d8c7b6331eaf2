// Setting the report's numbers, and drawing its figures from the documents that it carries.

import { Figure } from "./figures/figure.js";
import { fit, sketch } from "./figures/input.js";
import { described } from "./figures/style.js";
import { timeline } from "./figures/timeline.js";
import { cellText } from "./format.js";

const study = JSON.parse(document.querySelector("#documents").textContent);
const FIGURES = {
  shown: (index) => described(study.figures[index]),
  fit: (index) => fit(study.inputs[index]),
  timeline: () => timeline(study.runs, study.rounds, Date.parse(study.updated_at)),
};

for (const place of document.querySelectorAll("[data-number]"))
  place.textContent = cellText(JSON.parse(place.dataset.number));

for (const place of document.querySelectorAll("[data-sketch]"))
  place.append(sketch(study.inputs[place.dataset.sketch]));

for (const place of document.querySelectorAll("[data-figure]")) {
  const { figure: kind, index } = place.dataset;
  const figure = new Figure(kind === "shown" ? study.figures[index].name : kind);
  place.replaceWith(figure.node);
  figure.show(() => FIGURES[kind](index));
}
