// Each worker's runs along the clock. The gaps are idle time.

import { count, duration } from "../format.js";
import { axis, colour, plain, tooltip } from "./style.js";

const PLANNING = "Planning";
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
  const lanes = [...new Set(spans.map(({ lane }) => lane))];
  const every = Math.ceil(lanes.length / MOST_LABELS);
  const tickvals = lanes.map((_, row) => row).filter((row) => row % every === 0);
  const rows = {
    tickvals,
    ticktext: tickvals.map((row) => plain(lanes[row])),
    range: [lanes.length - 0.5, -0.5],
  };
  return {
    label: "A timeline of the runs on each worker",
    caption: caption(runs),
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
  const onOneNode = new Set(started.map(({ node }) => node)).size === 1;
  const spans = started.map((run) => {
    const from = Date.parse(run.started_at);
    const to = run.finished_at ? Date.parse(run.finished_at) : Math.max(now, from);
    const lane = `${onOneNode ? "Worker" : run.node} ${run.worker}`;
    return { kind: run.means ? "succeeded" : run.state, title: `Run ${run.id}`, lane, from, to };
  });
  return withoutOverlaps(spans);
}

/** A run's end is noted when its result is stored, when its worker may have begun the next. */
function withoutOverlaps(spans) {
  const latest = new Map();
  for (const span of spans.sort((a, b) => a.from - b.from)) {
    const before = latest.get(span.lane);
    if (before) before.to = Math.min(before.to, span.from);
    latest.set(span.lane, span);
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
