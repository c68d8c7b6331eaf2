// Each slot's runs along the clock. The gaps are idle time.

import { count, duration } from "../format.js";
import { secondsQueued } from "../states.js";
import { axis, colour, plain, tooltip } from "./style.js";

const PLANNING = "Planning";
const NATURAL_ORDER = new Intl.Collator("en", { numeric: true }).compare;
const HALF_HEIGHT = 0.3;
const MOST_LABELS = 12;
// Below this many pixels, more than a few clock times would overlap.
const NARROW = 600;
const LOOKS = {
  succeeded: { name: "Run", tint: "accent", fill: "accent-fill" },
  running: { name: "Running", tint: "accent", fill: "surface", dash: "dot" },
  failed: { name: "No value", tint: "danger", fill: "danger-fill" },
  planning: { name: PLANNING, tint: "muted", fill: "line" },
};

/** `now` is where the runs that are still going end. */
export function timeline(evaluations, rounds, now) {
  const runs = runSpans(evaluations, now);
  const spans = [...runs, ...rounds.map(planningSpan)];
  const slots = [...new Set(runs.map(({ lane }) => lane))].sort(NATURAL_ORDER);
  const lanes = rounds.length ? [...slots, PLANNING] : slots;
  const every = Math.ceil(lanes.length / MOST_LABELS);
  const tickvals = lanes.map((_, row) => row).filter((row) => row % every === 0);
  const rows = {
    tickvals,
    ticktext: tickvals.map((row) => plain(lanes[row])),
    range: [lanes.length - 0.5, -0.5],
  };
  return {
    label: "A timeline of the runs in each slot",
    caption: `${caption(runs)} ${queueCaption(evaluations, now)}`.trim(),
    traces: [...boxes(spans, lanes), ...crosses(runs, lanes)],
    layout: {
      xaxis: axis("", { type: "date", tickangle: 0, nticks: innerWidth < NARROW ? 3 : 8 }),
      yaxis: axis("", { ...rows, fixedrange: true, showgrid: false, showline: false }),
    },
  };
}

/** A verification may come days later, and would squeeze the study into a sliver. */
function runSpans(evaluations, now) {
  const started = evaluations.filter((run) => run.purpose === "design" && run.started_at);
  const spans = started.map((run) => {
    const from = Date.parse(run.started_at);
    const to = run.finished_at ? Date.parse(run.finished_at) : Math.max(now, from);
    const kind = run.means ? "succeeded" : run.state;
    return { kind, title: `Run ${run.id}`, node: run.node, worker: run.worker, from, to };
  });
  return inSlots(withoutOverlaps(spans.sort((a, b) => a.from - b.from)));
}

/** A run has a process or a job of its own, so it gets the first lane of its node that is free. */
function inSlots(spans) {
  const busyUntil = new Map(spans.map(({ node }) => [node, []]));
  return spans.map((span) => {
    const ends = busyUntil.get(span.node);
    const free = ends.findIndex((end) => end <= span.from);
    const slot = free < 0 ? ends.length : free;
    ends[slot] = span.to;
    const place = busyUntil.size > 1 && span.node ? `${span.node}, slot` : "Slot";
    return { ...span, lane: `${place} ${slot + 1}` };
  });
}

/** A formula's end is noted when its result is stored, when its worker may have begun the next. */
function withoutOverlaps(spans) {
  const latest = new Map();
  for (const span of spans.filter(({ worker }) => worker)) {
    const before = latest.get(`${span.node} ${span.worker}`);
    if (before) before.to = Math.min(before.to, span.from);
    latest.set(`${span.node} ${span.worker}`, span);
  }
  return spans;
}

function planningSpan({ round, finished_at, inference_seconds }) {
  const to = Date.parse(finished_at);
  return {
    kind: "planning",
    title: `Round ${round}`,
    lane: PLANNING,
    from: to - 1000 * inference_seconds,
    to,
  };
}

/** All boxes of a kind are one outline, which draws far faster than thousands of bars. */
function boxes(spans, lanes) {
  return Object.entries(LOOKS).flatMap(([kind, { name, tint, fill, dash }]) => {
    const [x, y, text] = [[], [], []];
    for (const { title, lane, from, to } of spans.filter((span) => span.kind === kind)) {
      const [top, bottom] = [-HALF_HEIGHT, HALF_HEIGHT].map((side) => lanes.indexOf(lane) + side);
      x.push(from, to, to, from, from, null);
      y.push(top, top, bottom, bottom, top, null);
      text.push(...Array(6).fill(tooltip(title, duration((to - from) / 1000))));
    }
    const line = { color: colour(tint), width: 1, dash, simplify: false };
    const look = {
      mode: "lines",
      fill: "toself",
      fillcolor: colour(fill),
      line,
      showlegend: kind !== "failed",
    };
    return x.length
      ? [{ name, uid: kind, x, y, text, hoverinfo: "text", hoveron: "points", ...look }]
      : [];
  });
}

function crosses(runs, lanes) {
  const valueless = runs.filter(({ kind }) => kind === "failed");
  const x = valueless.map(({ from, to }) => (from + to) / 2);
  const y = valueless.map(({ lane }) => lanes.indexOf(lane));
  const marker = { symbol: "x", size: 9, color: colour("danger") };
  return x.length
    ? [
        {
          name: LOOKS.failed.name,
          uid: "crosses",
          x,
          y,
          marker,
          mode: "markers",
          hoverinfo: "skip",
        },
      ]
    : [];
}

function queueCaption(evaluations, now) {
  const waits = evaluations.map((run) => secondsQueued(run, now)).filter((wait) => wait !== null);
  if (!waits.length) return "";
  const mean = waits.reduce((sum, wait) => sum + wait) / waits.length;
  return `A job waited ${duration(mean)} in the queue on average, and at most ${duration(Math.max(...waits))}.`;
}

function caption(runs) {
  if (!runs.length) return "";
  const events = runs
    .flatMap(({ from, to }) => [
      [from, 1],
      [to, -1],
    ])
    .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  let [going, most] = [0, 1];
  for (const [, change] of events) most = Math.max(most, (going += change));
  const span = Math.max(events.at(-1)[0] - events[0][0], 1);
  const busy = runs.reduce((sum, { from, to }) => sum + to - from, 0);
  const idle = Math.round(100 * (1 - busy / (most * span)));
  return `The runs span ${duration(span / 1000)} and took up to ${count(most, "slot")} at once, idle ${idle}% of that time.`;
}
