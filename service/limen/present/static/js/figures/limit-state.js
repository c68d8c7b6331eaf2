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
// A run 3 standard deviations off the slice has a third of its colour. None vanishes.
const [FADE_SQUARED, FAINTEST] = [8, 0.2];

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
  const [lower, upper] = [shifted(slice, -Z95), shifted(slice, Z95)];
  const rings = [1, 2, 3, 4].filter((level) => crosses(slice.distance, level));
  const isDoubtful = lower.some((row, j) => row.some((low, i) => low < 0 && upper[j][i] > 0));
  const opacities = fading(slice, runs);
  const place = (run) => [slice.x_name, slice.y_name].map((name) => coordinate(run.inputs, name));
  return {
    label: `${title(slice)} over ${slice.x_name} and ${slice.y_name}, with the runs`,
    caption: [ringWords(rings), held(slice, opacities)].join(" ").trim(),
    traces: [
      areaBelowZero(slice, lower, "doubt-fill"),
      areaBelowZero(slice, upper, "danger-fill"),
      contours(slice, slice.distance, { start: 1, end: 4.1, size: 1 }, densityLine()),
      contours(slice, slice.margin, { start: 0, end: 0, size: 1 }, boundaryLine()),
      crosses(slice.margin, 0) &&
        key(slice.limit_state ? plain(title(slice)) : "Limit state", { mode: "lines", line: boundaryLine() }),
      isDoubtful &&
        key("Side uncertain", { mode: "none", fill: "toself", fillcolor: colour("doubt-fill") }),
      rings.length > 0 && key("Input density", { mode: "lines", line: densityLine() }),
      ...runMarks(runs, place, opacities),
    ].filter(Boolean),
    layout: {
      xaxis: gridAxis(slice.x_name, slice.x, inputs),
      yaxis: gridAxis(slice.y_name, slice.y, inputs),
      annotations: [sideLabel(slice, "safe", 1), sideLabel(slice, "fails", -1)].filter(Boolean),
    },
  };
}

const title = ({ limit_state: name }) => (name ? `Limit state ${name}` : "The limit state");

function crosses(grid, level) {
  const values = grid.flat();
  return Math.min(...values) < level && level < Math.max(...values);
}

function ringWords(levels) {
  if (!levels.length) return "";
  const listed = new Intl.ListFormat("en-GB").format(levels.map(String));
  const subject = levels.length === 1 ? "The dotted line is" : "The dotted lines are";
  return `${subject} ${listed} standard deviation${listed === "1" ? "" : "s"} from the median inputs.`;
}

const heldAxes = ({ axes, x_name, y_name }) =>
  axes.filter((name) => name !== x_name && name !== y_name);

/** Each run's opacity, by its distance from the slice. The nearest is drawn in full. */
function fading(slice, runs) {
  // Unlike the axes, the spreads include an optimum's design variables.
  const names = heldAxes({ ...slice, axes: Object.keys(slice.spreads) });
  const squares = runs.map(({ inputs }) =>
    names.reduce((sum, name) => {
      const gap = coordinate(inputs, name) - coordinate(slice.through, name);
      return sum + ((gap / slice.spreads[name]) ** 2 || 0);
    }, 0),
  );
  const nearest = Math.min(...squares);
  const opacity = (square) => Math.max(Math.exp((nearest - square) / FADE_SQUARED), FAINTEST);
  return new Map(runs.map((run, i) => [run, opacity(squares[i])]));
}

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

function held(slice, opacities) {
  if (hasMode(slice)) return "An axis is a mode of a field, so the runs are not drawn.";
  const isHeld = ([name]) => heldAxes(slice).some((held) => held.split(/[ []/)[0] === name);
  const others = Object.entries(slice.through).filter(isHeld);
  if (!others.length) return "";
  const named = assignments(Object.fromEntries(others.slice(0, MOST_HELD_NAMED))).join(", ");
  const more = others.length > MOST_HELD_NAMED ? ", …" : "";
  const isFaded = [...opacities.values()].some((opacity) => opacity < 1);
  const runs = isFaded ? "The fainter a run, the farther it is from the slice" : "Runs are projected onto it";
  return `This is a slice at ${named}${more}. ${runs}, so some may seem to be on the wrong side.`;
}

const hasNoMargin = ({ margin }) => margin === null || isInfinite(margin);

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
    caption: `The design fails where the margin is below zero.${
      runs.some(hasNoMargin) ? " Runs with no finite value stand on the zero line." : ""
    }`,
    traces: [
      band("Side uncertain", slice.x, lower, upper, "doubt-fill"),
      line("Margin", slice.margin[0], { color: colour("ink"), width: 1.5 }),
      line(
        "Limit state",
        slice.x.map(() => 0),
        boundaryLine(),
      ),
      { ...line("Input density", density(slice.distance[0]), densityLine()), yaxis: "y2" },
      ...runMarks(runs, (run) => [coordinate(run.inputs, slice.x_name), hasNoMargin(run) ? 0 : run.margin]),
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

function runMarks(runs, place, opacities = new Map()) {
  return Object.entries(MARKS).flatMap(([kind, { name, symbol, tint }]) => {
    const these = runs.filter((run) => outcome(run) === kind);
    const points = these.map(place);
    const line = { width: symbol.includes("open") ? 1.3 : 0 };
    const opacity = these.map((run) => opacities.get(run) ?? 1);
    const marker = { symbol, line, opacity, color: colour(tint), size: runs.length > CROWD ? 4 : 8 };
    const [x, y] = [0, 1].map((side) => points.map((point) => point[side]));
    const text = these.map((run) =>
      tooltip(`Run ${run.id}: ${kind}`, marginLines(run)),
    );
    const shared = { legendgroup: name, mode: "markers" };
    // The legend would take the runs' mean opacity, so it gets a mark of its own.
    const entry = key(name, { ...shared, uid: `${symbol}-key`, marker: { ...marker, opacity: 1 } });
    const marks = { name, uid: symbol, x, y, text, marker, hoverinfo: "text", showlegend: false };
    return these.length ? [entry, { ...marks, ...shared }] : [];
  });
}
