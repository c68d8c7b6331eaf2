// What all figures share. Colours come from the style sheet, so they follow light and dark.

import { interval, probability } from "../format.js";

// A normal variable lies within this many standard deviations 95% of the time.
export const Z95 = 1.96;
export const CLEAR = "rgba(0,0,0,0)";

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads tags and links in its texts, so users' text goes through this. */
export const plain = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const tooltip = (...lines) => lines.flat().map(plain).join("<br>");

export const estimateTooltip = (title, estimate) =>
  tooltip(title, probability(estimate.probability), `95%: ${interval(estimate)}`);

export const axis = (title, settings = {}) => ({
  title: { text: plain(title), standoff: 10, font: { size: 13 } },
  automargin: true,
  zeroline: false,
  showline: true,
  linecolor: colour("line"),
  gridcolor: colour("grid"),
  exponentformat: "power",
  ticklabelstandoff: 4,
  ...settings,
});

/** Logarithmic, from a little below `low` to a little above `high`. */
export function probabilityAxis(low, high) {
  const [from, to] = [Math.log10(low), Math.log10(high)];
  const room = Math.max(0.06 * (to - from), 0.02);
  const range = [from - room, to + room];
  return axis("Failure probability", { type: "log", range });
}

export const band = (name, x, lower, upper, fill) => ({
  name,
  x: [...x, ...x.toReversed()],
  y: [...upper, ...lower.toReversed()],
  mode: "none",
  fill: "toself",
  fillcolor: colour(fill),
  hoverinfo: "skip",
});

/** Estimates as a line within their intervals. A logarithmic axis has no zero, so it has a floor. */
export function estimateTraces(x, estimates, floor, line) {
  const ends = (end) => estimates.map(({ interval }) => Math.max(interval[end], floor / 1000));
  return [
    band("95% interval", x, ends(0), ends(1), "accent-fill"),
    {
      name: "Estimate",
      x,
      y: estimates.map(({ probability }) => probability || null),
      mode: "lines+markers",
      line: { color: colour("accent"), width: 2 },
      hoverinfo: "text",
      ...line,
    },
  ];
}

export const baseLayout = () => ({
  margin: { l: 10, r: 12, t: 8, b: 10 },
  paper_bgcolor: CLEAR,
  plot_bgcolor: CLEAR,
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
  legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
  showlegend: true,
  hovermode: "closest",
  hoverlabel: {
    align: "left",
    bgcolor: colour("surface"),
    bordercolor: colour("line"),
    font: { color: colour("ink") },
  },
  // On a touch screen, a drag must scroll the page.
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
});
