// A study's page. Each panel has a `node` and an `update()`, and may have `applies()`.

import { el, patch } from "../dom.js";
import { note } from "../parts.js";
import { pause, poll } from "../polling.js";
import { checksPanel } from "../study/checks.js";
import { detailsChooser } from "../study/chooser.js";
import { definitionPanel, fitsPanel } from "../study/definition.js";
import { curvePanel, optimumPanel } from "../study/design.js";
import { eventsPanel } from "../study/events.js";
import { Feed } from "../study/feed.js";
import { headingPanel } from "../study/heading.js";
import { LimitStatePanel } from "../study/limit-state.js";
import { openPointsPanel } from "../study/open-points.js";
import { convergencePanel, timelinePanel } from "../study/progress.js";
import { questionPanels } from "../study/questions.js";
import { RunsPanel } from "../study/runs.js";
import { summaryPanel } from "../study/summary.js";
import { whatIfPanel } from "../study/what-if.js";

export function showStudy(root, signal, id) {
  const feed = new Feed(id);
  const gone = new AbortController();
  const ended = AbortSignal.any([signal, gone.signal]);
  let panels = null;

  async function refresh() {
    if (!(await feed.refresh()) || ended.aborted) return;
    panels ??= layOut(root, feed, ended, refresh);
    document.title = `${feed.result.name} · Limen`;
    await show(panels);
  }

  patch(root, note("Loading…"));
  poll(ended, () =>
    refresh().catch((error) => {
      if (error.status !== 404) throw error;
      gone.abort();
      root.replaceChildren(noSuchStudy());
    }),
  );
}

async function show(panels) {
  for (const panel of panels) panel.node.hidden = panel.applies?.() === false;
  for (const panel of panels.filter(({ node }) => !node.hidden)) {
    panel.update();
    // The user's keys and clicks get a turn between two figures.
    await pause(0);
  }
}

/** The polls say that the coordinator is away. */
function whileAway(error) {
  if (!error.mayPass) throw error;
}

function layOut(root, feed, signal, refresh) {
  const runs = new RunsPanel(feed, refresh);
  const top = [
    headingPanel(feed, refresh),
    summaryPanel(feed, runs.showValueless, refresh),
    openPointsPanel(feed, refresh),
    curvePanel(feed, signal),
    optimumPanel(feed, signal),
    detailsChooser(feed, () => feed.refreshFigures().catch(whileAway).then(() => show([...pair, ...rest]))),
  ];
  const pair = [convergencePanel(feed, signal), new LimitStatePanel(feed, signal)];
  const rest = [
    ...questionPanels(feed, signal),
    fitsPanel(feed, signal),
    whatIfPanel(feed, signal),
    checksPanel(feed, signal, refresh),
    timelinePanel(feed, signal),
    runs,
    definitionPanel(feed),
    eventsPanel(feed),
  ];
  const nodes = (panels) => panels.map(({ node }) => node);
  root.replaceChildren(...nodes(top), el("div", { class: "pair" }, nodes(pair)), ...nodes(rest));
  return [...top, ...pair, ...rest];
}

const noSuchStudy = () =>
  el(
    "div",
    { class: "card empty" },
    el("h1", {}, "There is no such study"),
    note("It may have been deleted, or it belongs to another coordinator."),
    el("a", { class: "button", href: "#/" }, "See the studies"),
  );
