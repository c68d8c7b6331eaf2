// The cluster's nodes and free slots.

import { get } from "../api.js";
import { el, patch } from "../dom.js";
import { number } from "../format.js";
import { badge, column, fact, note, numberCell, rowHeader, sentence, table } from "../parts.js";
import { poll } from "../polling.js";

const BADGES = { starting: "queued", ready: "finished", unavailable: "failed" };
// Ray's own entries, which either have a column or mean nothing to a study.
const NOT_CUSTOM = /^(CPU|GPU|memory|object_store_memory|node:.*)$/;

export function showCluster(root, signal) {
  document.title = "Cluster · Limen";
  const heading = (status) =>
    el(
      "header",
      { class: "heading" },
      el(
        "div",
        { class: "title" },
        el("h1", {}, "Cluster"),
        status && badge(BADGES[status.state], status.state),
      ),
    );
  patch(root, heading(null));
  poll(signal, async () => {
    const status = await get("cluster");
    patch(root, heading(status), overview(status), status.nodes.length > 0 && nodes(status.nodes));
  });
}

const overview = ({ error, nodes, slots, free_slots }) =>
  el(
    "section",
    { class: "card", "aria-label": "Slots" },
    el(
      "dl",
      { class: "facts" },
      fact("Free slots", [number(free_slots), " ", el("small", {}, `of ${number(slots)}`)]),
      fact("Nodes", nodes.length),
    ),
    note("A slot is one CPU. It is free when no run of this coordinator holds it."),
    error && el("p", { class: "notice error" }, el("strong", {}, "Error. "), sentence(error)),
  );

function nodes(list) {
  const amounts = ["Slots", "GPUs", "Memory"].map((title) => column(title, "number"));
  const rows = list.map(({ id, hostname, address, resources }) =>
    el(
      "tr",
      { "data-key": id },
      rowHeader(hostname),
      el("td", {}, address),
      numberCell(number(resources.CPU ?? 0)),
      numberCell(number(resources.GPU ?? 0)),
      numberCell(resources.memory ? `${number(resources.memory / 1e9, 3)} GB` : "–"),
      el("td", { class: "prose" }, custom(resources) || "none"),
    ),
  );
  return el(
    "div",
    { class: "card" },
    table("Nodes", ["Node", "Address", ...amounts, "Other resources"], rows),
  );
}

const custom = (resources) =>
  Object.entries(resources)
    .filter(([name]) => !NOT_CUSTOM.test(name))
    .map(([name, amount]) => `${name}: ${number(amount)}`)
    .join(", ");
