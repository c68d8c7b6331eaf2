// The studies, newest first.

import { watch } from "../api.js";
import { el, patch } from "../dom.js";
import { count, interval, moment, probability, whole } from "../format.js";
import { bar, note, rowHeader, stateBadge, table } from "../parts.js";
import { poll } from "../polling.js";
import { runsMade } from "../states.js";

export function showList(root, signal) {
  document.title = "Studies · Limen";
  const after = Number(location.hash.match(/after=(\d{1,9})/)?.[1] ?? 0);
  const changedPage = watch(`studies?after=${after}`);
  const body = el("div", { class: "stack" }, note("Loading…"));
  root.append(el("header", { class: "heading" }, el("h1", {}, "Studies")), body);
  poll(signal, async () => {
    const page = await changedPage();
    if (page)
      patch(
        body,
        page.items.length || after ? [listing(page.items), pager(after, page.next)] : empty(),
      );
  });
}

function listing(results) {
  const columns = ["Study", "State", "Failure probability", "Runs"];
  return el("div", { class: "card studies" }, table("Studies", columns, results.map(row)));
}

function row(result) {
  const { estimate, max_evaluations: budget } = result;
  const warnings = result.warnings.length + (result.verification?.warnings.length ?? 0);
  const runs = runsMade(result);
  return el(
    "tr",
    { "data-key": result.id },
    rowHeader(
      el("a", { href: `#/studies/${result.id}` }, result.name || result.id),
      note(moment(result.created_at)),
    ),
    el("td", {}, stateBadge(result), warnings > 0 && note(count(warnings, "warning"))),
    el(
      "td",
      {},
      estimate
        ? [
            el("strong", {}, value(estimate)),
            note(`95%: ${interval(estimate)}`),
          ]
        : note(result.curve ? "A curve" : result.nearest ? "No design meets the targets" : "No estimate"),
    ),
    el("td", {}, el("p", {}, `${whole(runs)} of ${count(budget, "run")}`), bar(runs / budget)),
  );
}

function value({ probability: own, readings }) {
  if (!readings) return own ? probability(own) : "No failure found";
  return [readings.safe, readings.failure].map((it) => probability(it.probability)).join(" or ");
}

const pager = (after, next) =>
  el(
    "div",
    { class: "buttons pager" },
    after > 0 && el("a", { class: "button", href: "#/" }, "Newest"),
    next !== null && el("a", { class: "button", href: `#/?after=${next}` }, "Older"),
  );

const empty = () =>
  el(
    "div",
    { class: "card empty" },
    el("h2", {}, "There is no study yet"),
    note(
      "A study names the uncertain inputs, a simulator, and what counts as failure. ",
      "Start from an example here, or send a file with ",
      el("code", {}, "limen submit"),
      ".",
    ),
    el("a", { class: "button primary", href: "#/new" }, "Start from an example"),
  );
