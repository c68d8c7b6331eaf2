// Where the design fails: the surrogate over two inputs, or along the only one, with the runs.

import { assignments, isInfinite, number } from "../format.js";
import { outcome } from "../states.js";
import { coordinate } from "../values.js";
import { axis, band, CLEAR, colour, plain, tooltip, Z95 } from "./style.js";

const MARKS = {
  safe: { name: "Safe run", symbol: "circle-open", tint: "accent" },
  failing: { name: "Failing run", symbol: "triangle-up", tint: "danger" },
  "means failure": { name: "Means failure", symbol: "square", tint: "danger" },
  "means safe": { name: "Means safe", symbol: "square-open", tint: "accent" },
  "no value": { name: "No value", symbol: "x", tint: "ink" },
  running: { name: "Running", symbol: "diamond-open-dot", tint: "ink" },
};
// Beyond this many runs, full-sized marks would hide the map.
const CROWD = 300;
const MOST_HELD_NAMED = 6;

/** `inputs` are the study's, as the API describes them. */
export function limitState(slice, evaluations, inputs) {
  const runs = hasMode(slice) ? [] : evaluations.filter(({ purpose }) => purpose === "design").map(seenBy(slice));
  const figure = slice.y_name === null ? profile(slice, runs, inputs) : map(slice, runs, inputs);
  return { ...figure, frame: `${slice.x_name} ${slice.y_name}` };
}

/** A run with the margin of the limit state that is shown. One with only `no_value` has none. */
const seenBy =
  ({ limit_state: name }) =>
  (run) =>
    name && run.state === "succeeded" ? { ...run, margin: run.margins?.[name] ?? Infinity } : run;

const marginLines = ({ margin, margins }) =>
  margins
    ? Object.entries(margins).map(([name, own]) => `margin of ${name} ${number(own)}`)
    : `margin ${number(margin)}`;

/** The margin, moved by so many of the surrogate's standard deviations. */
const shifted = (slice, deviations) =>
  slice.margin.map((row, j) => row.map((margin, i) => margin + deviations * slice.std[j][i]));

const hasMode = ({ x_name, y_name }) => /mode \d+\b/.test(`${x_name}, ${y_name}`);

function gridAxis(name, ticks, inputs) {
  const unit = inputs.find((input) => input.name === name.split("[")[0])?.unit;
  const marks = name.includes(" = ") && { tickvals: [0, 1], ticktext: ["no", "yes"] };
  const settings = { range: [ticks[0], ticks.at(-1)], showgrid: false, mirror: true, ...marks };
  return axis(unit ? `${name} [${unit}]` : name, settings);
}

function map(slice, runs, inputs) {
  return {
    label: `${title(slice)} over ${slice.x_name} and ${slice.y_name}, with the runs`,
    caption: `The dotted lines are 1, 2, 3 and 4 standard deviations from the median inputs. ${held(slice)}`,
    traces: [
      areaBelowZero(slice, shifted(slice, -Z95), "doubt-fill"),
      areaBelowZero(slice, shifted(slice, Z95), "danger-fill"),
      contours(slice, slice.distance, { start: 1, end: 4.1, size: 1 }, densityLine()),
      contours(slice, slice.margin, { start: 0, end: 0, size: 1 }, boundaryLine()),
      key(slice.limit_state ? plain(title(slice)) : "Limit state", { mode: "lines", line: boundaryLine() }),
      key("Side uncertain", { mode: "none", fill: "toself", fillcolor: colour("doubt-fill") }),
      key("Input density", { mode: "lines", line: densityLine() }),
      ...runMarks(runs, (run) => [slice.x_name, slice.y_name].map((name) => coordinate(run.inputs, name))),
    ],
    layout: {
      xaxis: gridAxis(slice.x_name, slice.x, inputs),
      yaxis: gridAxis(slice.y_name, slice.y, inputs),
      annotations: [sideLabel(slice, "safe", 1), sideLabel(slice, "fails", -1)].filter(Boolean),
    },
  };
}

const title = ({ limit_state: name }) => (name ? `Limit state ${name}` : "The limit state");
const boundaryLine = () => ({ color: colour("danger"), width: 2 });
const densityLine = () => ({ color: colour("muted"), width: 1, dash: "dot" });

/** An entry of the legend for what is drawn by contours. */
export const key = (name, look) => ({ name, x: [null], y: [null], hoverinfo: "skip", ...look });

export function contours({ x, y }, z, levels, line) {
  const quiet = { showscale: false, showlegend: false, hoverinfo: "skip", autocontour: false };
  return { type: "contour", x, y, z, contours: { coloring: "none", ...levels }, line, ...quiet };
}

/** Plotly paints higher levels over lower ones, so the area is the high side of the negated grid. */
export function areaBelowZero(slice, grid, fill) {
  const negated = grid.map((row) => row.map((value) => -value));
  const levels = { start: 0, end: 0, size: 1, coloring: "fill" };
  const colorscale = [
    [0, CLEAR],
    [0.5, CLEAR],
    [0.5, colour(fill)],
    [1, colour(fill)],
  ];
  return {
    ...contours(slice, negated, levels, { color: colour("doubt"), width: 0.4 }),
    colorscale,
  };
}

/** A word at the surest spot of one side, away from the frame, so that colour is not the only sign. */
function sideLabel(slice, text, sign) {
  const edge = Math.round(slice.x.length / 12);
  let best = { depth: 0 };
  for (let j = edge; j < slice.y.length - edge; j++) {
    for (let i = edge; i < slice.x.length - edge; i++) {
      const depth = sign * slice.margin[j][i];
      if (depth > best.depth) best = { depth, x: slice.x[i], y: slice.y[j] };
    }
  }
  const font = { size: 13, weight: 600, color: colour(sign < 0 ? "danger" : "muted") };
  return (
    best.depth > 0 && {
      x: best.x,
      y: best.y,
      text,
      font,
      showarrow: false,
      bgcolor: colour("veil"),
    }
  );
}

function held(slice) {
  if (hasMode(slice)) return "An axis is a mode of a field, so the runs are not drawn.";
  const { through, axes, x_name, y_name } = slice;
  const heldAxes = axes.filter((name) => name !== x_name && name !== y_name);
  const isHeld = ([name]) => heldAxes.some((held) => held.split(/[ []/)[0] === name);
  const others = Object.entries(through).filter(isHeld);
  if (!others.length) return "";
  const named = assignments(Object.fromEntries(others.slice(0, MOST_HELD_NAMED))).join(", ");
  const more = others.length > MOST_HELD_NAMED ? ", …" : "";
  return `This is a slice at ${named}${more}. Runs are projected onto it, so some may lie across the line.`;
}

function profile(slice, runs, inputs) {
  const [[lower], [upper]] = [shifted(slice, -Z95), shifted(slice, Z95)];
  const line = (name, y, look) => ({
    name,
    x: slice.x,
    y,
    mode: "lines",
    line: look,
    hoverinfo: "skip",
  });
  return {
    label: `The margin against ${slice.x_name}, with the runs`,
    caption:
      "The design fails where the margin is below zero. Runs with no finite value stand on the zero line.",
    traces: [
      band("Side uncertain", slice.x, lower, upper, "doubt-fill"),
      line("Margin", slice.margin[0], { color: colour("ink"), width: 1.5 }),
      line(
        "Limit state",
        slice.x.map(() => 0),
        boundaryLine(),
      ),
      { ...line("Input density", density(slice.distance[0]), densityLine()), yaxis: "y2" },
      ...runMarks(runs, (run) => [coordinate(run.inputs, slice.x_name), isInfinite(run.margin) ? 0 : (run.margin ?? 0)]),
    ],
    layout: {
      xaxis: gridAxis(slice.x_name, slice.x, inputs),
      yaxis: axis(slice.limit_state ? `Margin of ${slice.limit_state}` : "Margin"),
      yaxis2: { overlaying: "y", visible: false, fixedrange: true, range: [0, 3] },
    },
  };
}

/** φ(u) du/dx on an even grid of x, from |u|, scaled to a peak of one. */
function density(distances) {
  const median = distances.indexOf(Math.min(...distances));
  const u = distances.map((distance, i) => (i < median ? -distance : distance));
  const slope = (i) => ((u[i + 1] ?? u[i]) - (u[i - 1] ?? u[i])) / (i % (u.length - 1) ? 2 : 1);
  const values = u.map((value, i) => Math.exp(-(value ** 2) / 2) * slope(i));
  const peak = Math.max(...values);
  return values.map((value) => value / peak);
}

function runMarks(runs, place) {
  return Object.entries(MARKS).flatMap(([kind, { name, symbol, tint }]) => {
    const these = runs.filter((run) => outcome(run) === kind);
    const points = these.map(place);
    const line = { width: symbol.includes("open") ? 1.3 : 0 };
    const marker = { symbol, line, color: colour(tint), size: runs.length > CROWD ? 4 : 8 };
    const [x, y] = [0, 1].map((side) => points.map((point) => point[side]));
    const text = these.map((run) =>
      tooltip(`Run ${run.id}: ${kind}`, marginLines(run)),
    );
    return these.length
      ? [{ name, uid: symbol, x, y, text, marker, mode: "markers", hoverinfo: "text" }]
      : [];
  });
}
