// Choosing the limit state and the design that the panels below are about.

import { el, patch } from "../dom.js";
import { exact } from "../format.js";
import { note } from "../parts.js";
import { typed } from "../values.js";

export function detailsChooser(feed, onChange) {
  const names = Object.keys(feed.definition.limit_states ?? {});
  // Along a single input the margin itself is drawn, and the system's would mix units.
  feed.chosen = feed.distributions.length === 1 ? (names[0] ?? "") : "";
  const select = el(
    "select",
    { onchange: () => ((feed.chosen = select.value), onChange()) },
    el("option", { value: "" }, "the system"),
    names.map((name) => el("option", { selected: name === feed.chosen }, name)),
  );
  const hasBest = Boolean(feed.definition.minimize);
  const fields = feed.variables.map(([name, variable]) => [name, designField(name, variable, hasBest, choose)]);
  const hint = el("div");
  function choose() {
    const given = fields.filter(([, { value }]) => value.trim()).map(([name, { value }]) => [name, typed(value)]);
    const isWhole = given.length >= (hasBest ? 1 : fields.length);
    feed.design = isWhole ? Object.fromEntries(given) : null;
    update();
    onChange();
  }
  function update() {
    patch(hint, !feed.hasDesign && note("Give a design to see where and why it fails, or to verify it."));
  }
  return {
    node: el(
      "div",
      { class: "toolbar chooser" },
      names.length > 0 && el("label", {}, "Show the details of", select),
      fields.map(([name, field]) => el("label", {}, `${names.length ? "at" : "Details at"} ${feed.title(name)} =`, field)),
      hint,
    ),
    applies: () => names.length + fields.length > 0 && feed.isFitted,
    update,
  };
}

function designField(name, { lower, upper, values }, hasBest, onchange) {
  const shared = { name: `at.${name}`, onchange };
  if (!values) return el("input", { ...shared, placeholder: hasBest ? "the best" : `${exact(lower)} to ${exact(upper)}` });
  const none = el("option", { value: "" }, hasBest ? "the best" : "choose");
  return el("select", shared, none, values.map((value) => el("option", {}, exact(value))));
}
