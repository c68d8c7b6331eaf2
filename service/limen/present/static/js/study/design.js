// The panels of a study with design variables: its curve, or the search for its optimum.

import { download } from "../api.js";
import { Figures } from "../display.js";
import { el, patch } from "../dom.js";
import { attempt } from "../forms.js";
import { card, note, sentence } from "../parts.js";
import { isOpen } from "../states.js";
import { Answer } from "./answer.js";

export function curvePanel(feed, signal) {
  const names = Object.keys(feed.definition.design_variables ?? {});
  const figures = new Figures(signal, { class: "halves" });
  const [early, trouble] = [note("The rest of the points come when the study ends."), el("p", { class: "problem", role: "alert" })];
  const save = () => download(feed.path("curve.csv"), `${feed.id}-curve.csv`);
  const onclick = ({ currentTarget }) => attempt(currentTarget, save, (error) => patch(trouble, sentence(error.message)));
  return {
    node: card(
      `How does it vary with ${names.join(" and ")}?`,
      figures.node,
      el("div", { class: "buttons" }, el("button", { onclick }, "Download the curve"), early, trouble),
    ),
    applies: () => Boolean(feed.result.curve),
    update() {
      early.hidden = !isOpen(feed.result);
      figures.show(feed.figures);
    },
  };
}

export function optimumPanel(feed, signal) {
  const [costs, plane] = [new Figures(signal), new Figures(signal)];
  const names = Object.keys(feed.definition.design_variables ?? {});
  const axes = [0, 1].map((chosen) =>
    el(
      "select",
      { onchange: () => choose(chosen) },
      names.map((name, i) => el("option", { selected: i === chosen }, name)),
    ),
  );
  const slider = el("input", { type: "range", "aria-label": "Round of the design", oninput: slide });
  const position = el("span", { "aria-hidden": "true" });
  // Null follows the latest round.
  let pinned = null;
  const answer = new Answer(signal, ({ figures }) => plane.show(figures));
  function choose(changed) {
    const [own, other] = [axes[changed], axes[1 - changed]];
    if (own.value === other.value) other.value = names.find((name) => name !== own.value);
    update();
  }
  function slide() {
    pinned = slider.value === slider.max ? null : slider.valueAsNumber;
    update();
  }
  function update() {
    const { rounds, design_path: path } = feed.result;
    const round = pinned ?? rounds;
    Object.assign(slider, { min: Math.max(rounds - path.length + 1, 0), max: rounds, value: round });
    slider.parentNode.hidden = path.length < 2;
    patch(position, `Round ${round} of ${rounds}`);
    const chosen = names.length > 1 && { x: axes[0].value, y: axes[1].value };
    answer.ask(feed.path(`design-map?${new URLSearchParams({ ...chosen, round })}`), feed.result, feed.version);
    costs.show(feed.figures);
  }
  const toolbar = el("div", { class: "toolbar", hidden: names.length < 3 }, el("label", {}, "Across", axes[0]), el("label", {}, "Up", axes[1]));
  const left = el("div", { class: "stack" }, toolbar, plane.node, el("div", { class: "slider" }, position, slider), answer.status);
  return {
    node: card("Which design is the cheapest?", el("div", { class: "halves" }, left, costs.node)),
    applies: () => feed.result.design_path.length > 0,
    update,
  };
}
