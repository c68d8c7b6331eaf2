// The panels of a study with design variables: its curve, or the search for its optimum.

import { download } from "../api.js";
import { el, patch } from "../dom.js";
import { curve, curveMap } from "../figures/curve.js";
import { costPath, designMap } from "../figures/design.js";
import { Figure } from "../figures/figure.js";
import { attempt } from "../forms.js";
import { card, note, sentence } from "../parts.js";
import { isOpen } from "../states.js";
import { Answer } from "./answer.js";

export function curvePanel(feed, signal) {
  const names = Object.keys(feed.definition.design_variables ?? {});
  const kinds = names.length === 1 ? ["curve", "curve-tail"] : ["curve-map"];
  const figures = feed.definition.minimize ? [] : kinds.map((kind) => new Figure(kind, signal));
  const [early, trouble] = [note("The rest of the points come when the study ends."), el("p", { class: "problem", role: "alert" })];
  const save = () => download(feed.path("curve.csv"), `${feed.id}-curve.csv`);
  const onclick = ({ currentTarget }) => attempt(currentTarget, save, (error) => patch(trouble, sentence(error.message)));
  return {
    node: card(
      `How does it vary with ${names.join(" and ")}?`,
      el("div", { class: names.length === 1 && "halves" }, figures.map(({ node }) => node)),
      el("div", { class: "buttons" }, el("button", { onclick }, "Download the curve"), early, trouble),
    ),
    applies: () => Boolean(feed.result.curve),
    update() {
      early.hidden = !isOpen(feed.result);
      figures.forEach((figure, i) =>
        figure.show(() => (names.length === 1 ? curve(feed.result, feed.title, i > 0) : curveMap(feed.result, feed.title))),
      );
    },
  };
}

export function optimumPanel(feed, signal) {
  const [costs, plane] = [new Figure("cost-path", signal), new Figure("design-map", signal)];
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
  const answer = new Answer(signal, (map) => {
    const isSame = ({ design }) => JSON.stringify(design) === JSON.stringify(map.through);
    const all = feed.result.design_path;
    const shown = pinned === null ? all : all.slice(0, all.findIndex(isSame) + 1);
    plane.show(() => designMap(map, shown, feed.title));
  });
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
    patch(position, `Round ${round} of ${rounds}`);
    const chosen = names.length > 1 && { x: axes[0].value, y: axes[1].value };
    answer.ask(feed.path(`design-map?${new URLSearchParams({ ...chosen, round })}`), rounds);
    costs.show(() => costPath(path));
  }
  const toolbar = el("div", { class: "toolbar", hidden: names.length < 3 }, el("label", {}, "Across", axes[0]), el("label", {}, "Up", axes[1]));
  const left = el("div", { class: "stack" }, toolbar, plane.node, el("div", { class: "slider" }, position, slider), answer.status);
  return {
    node: card("Which design is the cheapest?", el("div", { class: "halves" }, left, costs.node)),
    applies: () => feed.result.design_path.length > 0,
    update,
  };
}

/** Chooses the limit state that the panels below it are about. */
export function limitStateChooser(feed, onChange) {
  const names = Object.keys(feed.definition.limit_states ?? {});
  // Along a single input the margin itself is drawn, and the system's would mix units.
  feed.chosen = feed.distributions.length === 1 ? (names[0] ?? "") : "";
  const select = el(
    "select",
    { onchange: () => ((feed.chosen = select.value), onChange()) },
    el("option", { value: "" }, "the system"),
    names.map((name) => el("option", { selected: name === feed.chosen }, name)),
  );
  return {
    node: el("div", { class: "toolbar" }, el("label", {}, "Show the details of", select)),
    applies: () => names.length > 0 && feed.result.estimate !== null,
    update() {},
  };
}
