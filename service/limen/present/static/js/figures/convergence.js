// The failure probability and its interval against the number of runs.

import { count, number } from "../format.js";
import { axis, colour, estimateTooltip, estimateTraces, probabilityAxis } from "./style.js";

// Early intervals span decades. Shown whole, they would flatten the late ones, which matter.
const SHOWN_FACTOR = 5;

export function convergence(rounds, tolerance, targets = []) {
  const fitted = rounds.filter(({ estimate }) => estimate);
  const estimates = fitted.map(({ estimate }) => estimate);
  const runs = fitted.map(({ evaluations }) => evaluations);
  const limits = targets.filter((it) => it.limit_state === null).map((it) => it.probability);
  const ends = [...shownRange(estimates), ...limits];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const text = fitted.map(({ round, evaluations, estimate }) =>
    estimateTooltip(`Round ${round}, ${count(evaluations, "run")}`, estimate),
  );
  return {
    label: "The failure probability and its 95% interval against the number of runs",
    caption: caption(estimates.at(-1), tolerance),
    traces: [
      ...estimateTraces(runs, estimates, low, { text, marker: { size: 6 } }),
      intervalBar(runs.at(-1), estimates.at(-1), low),
      ...limits.map((limit) => targetLine([runs[0] - 1, runs.at(-1) + 1], limit)),
    ],
    layout: { xaxis: runsAxis(runs), yaxis: probabilityAxis(low, high) },
  };
}

const targetLine = (x, limit) => ({
  name: "Target",
  x,
  y: [limit, limit],
  mode: "lines",
  line: { color: colour("ink"), width: 1, dash: "dash" },
  hoverinfo: "skip",
});

function shownRange(estimates) {
  const { probability, interval } = estimates.at(-1);
  const centre = probability || interval[1] || 1;
  const ends = estimates.flatMap(({ interval }) => interval);
  const low = Math.max(Math.min(...ends), centre / SHOWN_FACTOR);
  const high = Math.min(Math.max(...ends), centre * SHOWN_FACTOR);
  return [Math.min(low, Math.max(interval[0], centre / 1000)), Math.max(high, interval[1], centre)];
}

/** After one round the band has no width, so the latest interval is also a bar. */
function intervalBar(runs, { interval }, floor) {
  const line = { color: colour("accent"), width: 1.5 };
  return {
    x: [runs, runs],
    y: interval.map((end) => Math.max(end, floor / 1000)),
    mode: "lines+markers",
    line,
    marker: { symbol: "line-ew", size: 8, line },
    showlegend: false,
    hoverinfo: "skip",
  };
}

function runsAxis(runs) {
  const room = Math.max(0.04 * (runs.at(-1) - runs[0]), 1);
  const range = [runs[0] - room, runs.at(-1) + room];
  return axis("Runs", { range, showgrid: false, dtick: range[1] - range[0] < 8 ? 1 : undefined });
}

function caption({ probability, interval: [low, high] }, tolerance) {
  if (probability === 0)
    return "The estimate is zero, so only the interval's upper end can be drawn.";
  const halfWidth = Math.max(probability - low, high - probability) / probability;
  const aim = tolerance ? `; the tolerance is ${number(100 * tolerance)}%` : "";
  return `The latest interval's half-width is ${number(100 * halfWidth, 2)}% of the estimate${aim}.`;
}
