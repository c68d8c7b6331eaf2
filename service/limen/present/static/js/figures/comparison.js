// The failure probabilities of several studies, each within its interval.

import { axis, colour, estimateTooltip, probabilityAxis } from "./style.js";

/** Each of `studies` has a `letter` and a `result`. */
export function comparison(studies) {
  const estimates = studies.map(({ result }) => result.estimate);
  const ends = estimates.flatMap(({ interval }) => interval).filter((end) => end > 0);
  const [low, high] = [Math.min(...ends) / 1.2, Math.min(1.2 * Math.max(...ends), 1)];
  const line = { color: colour("accent"), width: 2 };
  const points = {
    name: "Estimate",
    // With two readings of its runs with no value, a study has no single estimate.
    x: estimates.map(({ probability, readings }) => (!readings && probability) || null),
    y: studies.map(({ letter }) => letter),
    text: studies.map(({ result }) => estimateTooltip(result.name, result.estimate)),
    mode: "markers",
    marker: { color: colour("accent"), size: 9 },
    hoverinfo: "text",
  };
  const intervals = {
    name: "95% interval",
    // A logarithmic axis has no zero, so such an end runs off it.
    x: estimates.flatMap(({ interval }) => [interval[0] || low / 1000, interval[1], null]),
    y: studies.flatMap(({ letter }) => [letter, letter, null]),
    mode: "lines+markers",
    line,
    marker: { symbol: "line-ns", size: 10, line },
    hoverinfo: "skip",
  };
  const rows = { type: "category", range: [studies.length - 0.5, -0.5], fixedrange: true };
  return {
    label: "Each study's failure probability and its 95% interval",
    caption: "Where two intervals overlap widely, the runs do not tell those studies apart.",
    traces: [intervals, points],
    layout: { xaxis: probabilityAxis(low, high), yaxis: axis("", { ...rows, showgrid: false }) },
  };
}
