// What all figures share. Colours come from the style sheet, so they follow light and dark.

import { interval, probability } from "../format.js";

const CLEAR = "rgba(0,0,0,0)";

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

const TEXTS = ["name", "text", "ticktext", "x", "y"];

/** A part of the coordinator's figure, with its colours filled in and its text made plain. */
function resolved(part, key) {
  if (Array.isArray(part)) return part.map((each) => resolved(each, key));
  if (typeof part === "string") {
    if (TEXTS.includes(key)) return plain(part).replaceAll("\n", "<br>");
    return part.replace(/^var\(--([\w-]+)\)/, (_, name) => colour(name));
  }
  if (part === null || typeof part !== "object") return part;
  return Object.fromEntries(Object.entries(part).map(([name, each]) => [name, resolved(each, name)]));
}

/** What `Figure.show` needs, from a figure of present/display.py. */
export function described({ traces, layout, ...words }) {
  const { xaxis, yaxis, ...rest } = layout;
  const styled = ({ title, ...settings }) => axis(title.text, resolved(settings));
  return {
    ...words,
    traces: resolved(traces),
    layout: { ...resolved(rest), xaxis: styled(xaxis), yaxis: styled(yaxis) },
  };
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
