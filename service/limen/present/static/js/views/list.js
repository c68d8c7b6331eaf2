// The studies, newest first, with a search and a choice of studies to compare.

import { get, watch } from "../api.js";
import { el, patch } from "../dom.js";
import { count, interval, moment, padded, probability, whole } from "../format.js";
import { bar, column, note, pfText, rowHeader, stateBadge, table, verdictBadge, waitOf, warningTitle } from "../parts.js";
import { poll } from "../polling.js";
import { runsMade } from "../states.js";
import { LEAST_COMPARED, MOST_COMPARED } from "./compare.js";

// The choice outlives the view, so that it can span pages and searches.
const chosen = new Set();

export function showList(root, signal) {
  document.title = "Studies · Limen";
  const asked = new URLSearchParams(location.hash.split("?")[1]);
  let after = Number(asked.get("after")?.match(/^\d{1,9}$/)?.[0] ?? 0);
  let page = null;
  const search = el("input", {
    type: "search",
    placeholder: "Search by name or id",
    "aria-label": "Search by name or id",
    maxlength: 200,
    value: asked.get("search"),
    oninput: () => {
      after = 0;
      history.replaceState(null, "", address(0, search.value));
      changedPage = watchPage();
      refresh().catch(() => {});
    },
  });
  const watchPage = () => watch(`studies?${new URLSearchParams({ after, search: search.value })}`);
  let changedPage = watchPage();
  const compare = el("button", { onclick: () => isComparable() && openComparison() });
  const tools = el("div", { class: "buttons finder", hidden: true }, search, compare);
  const body = el("div", { class: "stack" }, note("Loading…"));

  async function refresh() {
    const asking = changedPage;
    const answer = await asking();
    // The answer to an earlier search may come after that to a later one.
    if (!answer || asking !== changedPage) return;
    page = answer;
    draw();
    await untickDeleted();
  }

  /** A ticked study that is not listed may be on another page, or be gone. */
  async function untickDeleted() {
    const unlisted = [...chosen].filter((id) => !page.items.some((result) => result.id === id));
    for (const id of unlisted) {
      const { items } = await get(`studies?${new URLSearchParams({ search: id })}`);
      if (!items.length && chosen.delete(id)) draw();
    }
  }

  function draw() {
    const isEmpty = !page.items.length && !after && !search.value;
    tools.hidden = isEmpty;
    compare.ariaDisabled = String(!isComparable());
    patch(
      compare,
      isComparable()
        ? `Compare ${chosen.size} studies`
        : `Tick ${LEAST_COMPARED} to ${MOST_COMPARED} to compare`,
    );
    if (isEmpty) return patch(body, empty());
    const found = page.items.length ? listing(page.items) : note("No study matches.");
    patch(body, found, pager(after, page.next, search.value));
    for (const box of body.querySelectorAll("input")) {
      box.checked = chosen.has(box.value);
      box.disabled = !box.checked && chosen.size >= MOST_COMPARED;
    }
  }

  body.addEventListener("change", ({ target }) => {
    chosen[target.checked ? "add" : "delete"](target.value);
    draw();
  });
  root.append(el("header", { class: "heading" }, el("h1", {}, "Studies"), tools), body);
  poll(signal, refresh);
}

const isComparable = () => chosen.size >= LEAST_COMPARED;

function openComparison() {
  location.hash = `#/compare/${[...chosen].join(",")}`;
  chosen.clear();
}

function address(after, search) {
  const query = String(new URLSearchParams({ ...(after && { after }), ...(search && { search }) }));
  return query ? `#/?${query}` : "#/";
}

// Along a curve, each design has a verdict of its own.
const hasVerdict = ({ verdict, curve }) => Boolean(verdict) && !curve;

function listing(results) {
  const hasVerdicts = results.some(hasVerdict);
  const columns = ["Study", "State", "Failure probability", column("β"), "Runs"];
  if (hasVerdicts) columns.splice(4, 0, "Verdict");
  const rows = results.map((result) => row(result, hasVerdicts));
  return el("div", { class: "card studies" }, table("Studies", columns, rows));
}

function row(result, hasVerdicts) {
  const { id, estimate, max_evaluations: budget } = result;
  const warnings = result.warnings.length + (result.verification?.warnings.length ?? 0);
  const [name, runs, wait] = [result.name || id, runsMade(result), waitOf(result)];
  const index = estimate?.readings ? null : (estimate?.reliability_index ?? null);
  return el(
    "tr",
    { "data-key": id },
    rowHeader(
      el(
        "div",
        { class: "pick" },
        el("input", { type: "checkbox", value: id, "aria-label": `Compare ${name}` }),
        el("div", {}, el("a", { href: `#/studies/${id}` }, name), note(moment(result.created_at))),
      ),
    ),
    el("td", { class: "state" }, stateBadge(result), warnings > 0 && note(wait ? warningTitle(wait) : count(warnings, "warning"))),
    el(
      "td",
      {},
      estimate
        ? [el("strong", {}, pfText(estimate)), note(`95%: ${interval(estimate)}`)]
        : note(otherAnswer(result)),
    ),
    el("td", { class: "index" }, index !== null && padded(index, 3)),
    hasVerdicts && el("td", { class: "judged" }, hasVerdict(result) && verdictBadge(result.verdict)),
    el(
      "td",
      { class: "spent" },
      el("p", {}, `${whole(Math.round(result.cost ?? runs))} of ${count(budget, result.cost === null ? "run" : "full run")}`),
      bar((result.cost ?? runs) / budget),
    ),
  );
}

/** What a study has in place of one probability. */
function otherAnswer({ annual_rate: rates, curve, nearest, responses }) {
  if (rates) return `${probability(rates.system.value)} a year`;
  if (curve) return "A curve";
  if (nearest) return "No design meets the targets";
  return responses ? `Figures of ${Object.keys(responses).join(", ")}` : "No estimate";
}

const pager = (after, next, search) =>
  el(
    "div",
    { class: "buttons pager" },
    after > 0 && el("a", { class: "button", href: address(0, search) }, "Newest"),
    next !== null && el("a", { class: "button", href: address(next, search) }, "Older"),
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
