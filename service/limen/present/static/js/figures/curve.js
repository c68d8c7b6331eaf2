// The failure probability against one design variable, or over two.

import { assignments, interval, probability } from "../format.js";
import { axis, band, colour, plain, probabilityAxis, tooltip } from "./style.js";

const TINTS = ["accent", "danger", "good", "doubt"];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down"];
// Runs do not narrow a band below this, unless a target lies there.
const FLOOR = 1e-6;
const VERDICTS = {
  met: { name: "Met", symbol: "circle", tint: "good" },
  "not-met": { name: "Not met", symbol: "x", tint: "danger" },
  undecided: { name: "Undecided", symbol: "diamond-open", tint: "doubt" },
};

/** `title` gives a variable's name with its unit. `isTail` makes the axis logarithmic. */
export function curve({ curve: points, targets }, title, isTail) {
  const [name] = Object.keys(points[0].design);
  const x = points.map(({ design }) => design[name]);
  const lines = series(points);
  const floor = Math.min(FLOOR, ...targets.map((target) => target.probability / 10));
  const traces = lines.map(({ label, estimates, tint }, index) => {
    const ends = (end) => estimates.map((it) => Math.max(it.interval[end], floor / 1000));
    const shown = { uid: `line${index}`, name: plain(label), legendgroup: String(index) };
    const fill = { fillcolor: `${colour(tint)}33`, showlegend: false, uid: `band${index}` };
    return [
      { ...band("", x, ends(0), ends(1), tint), ...shown, ...fill, name: `${shown.name}, 95%` },
      {
        ...shown,
        x,
        y: estimates.map((it) => (isTail ? it.probability || null : it.probability)),
        text: estimates.map((it, i) => pointTooltip(label, points[i].design, it)),
        mode: "lines+markers",
        marker: { size: 5, symbol: SYMBOLS[index % SYMBOLS.length] },
        line: { color: colour(tint), width: 2, dash: DASHES[Math.floor(index / TINTS.length) % 4] },
        hoverinfo: "text",
      },
    ];
  });
  const highest = Math.max(floor * 10, ...points.map(({ estimate }) => estimate.interval[1]));
  const tintOf = ({ limit_state }) => (lines.find((it) => it.name === limit_state) ?? lines[0]).tint;
  const limits = targets.map((target) => ({
    name: plain(`Target of ${target.limit_state ?? "the system"}`),
    x: [x[0], x.at(-1)],
    y: [target.probability, target.probability],
    mode: "lines",
    line: { color: colour(tintOf(target)), width: 1, dash: "dash" },
    hoverinfo: "skip",
  }));
  return {
    label: `The failure probability against ${name}${isTail ? ", on a logarithmic axis" : ""}`,
    caption: isTail
      ? "The same curves on a logarithmic axis, which shows their tails."
      : "Each band is a 95% interval. Lines only join the points.",
    traces: [...traces.map(([fill]) => fill), ...traces.map(([, line]) => line), ...(isTail ? limits : [])],
    layout: {
      xaxis: axis(title(name), { showgrid: false }),
      yaxis: isTail
        ? probabilityAxis(floor, highest)
        : axis("Failure probability", { range: [-0.02 * highest, 1.03 * highest] }),
    },
  };
}

/** The system's curve is left out where it is that of its only limit state. */
function series(points) {
  const named = Object.keys(points[0].limit_states).map((name, index) => ({
    name,
    label: name,
    tint: TINTS[index % TINTS.length],
    estimates: points.map((point) => point.limit_states[name].estimate),
  }));
  const estimates = points.map(({ estimate }) => estimate);
  const isRepeat = named.some((it) => JSON.stringify(it.estimates) === JSON.stringify(estimates));
  const tint = named.length ? "muted" : "accent";
  return [...named, ...(isRepeat ? [] : [{ name: null, label: "The system", tint, estimates }])];
}

const pointTooltip = (label, design, estimate) =>
  tooltip(label, assignments(design), probability(estimate.probability), `95%: ${interval(estimate)}`);

/** The system's reliability index over two variables, and the verdict at each point. */
export function curveMap({ curve: points }, title) {
  const [across, up] = Object.keys(points[0].design);
  const [x, y] = [across, up].map((name) => [...new Set(points.map(({ design }) => design[name]))]);
  for (const ticks of [x, y]) if (typeof ticks[0] === "number") ticks.sort((a, b) => a - b);
  const z = y.map(() => x.map(() => null));
  for (const { design, estimate } of points) {
    const index = estimate.reliability_index ?? (estimate.probability ? -9 : 9);
    z[y.indexOf(design[up])][x.indexOf(design[across])] = index;
  }
  const kinds = points[0].verdict ? VERDICTS : { null: { name: "Design", symbol: "circle", tint: "accent" } };
  const marks = Object.entries(kinds).map(([verdict, { name, symbol, tint }]) => {
    const these = points.filter((point) => String(point.verdict) === verdict);
    return {
      name,
      x: these.map(({ design }) => design[across]),
      y: these.map(({ design }) => design[up]),
      text: these.map(({ design, estimate }) => pointTooltip(name, design, estimate)),
      mode: "markers",
      marker: { symbol, color: colour(tint), size: 8 },
      hoverinfo: "text",
    };
  });
  const contours = { coloring: "none", start: -2, end: 5, size: 1, showlabels: true };
  const line = { color: colour("muted"), width: 1 };
  return {
    label: `The reliability over ${across} and ${up}`,
    caption: "The lines give the system's reliability index β, between the designs that were worked out.",
    traces: [{ type: "contour", name: "β", x, y, z, contours, line, hoverinfo: "skip" }, ...marks],
    layout: {
      xaxis: axis(title(across), { showgrid: false, range: roomy(x) }),
      yaxis: axis(title(up), { showgrid: false, range: roomy(y) }),
    },
  };
}

/** A range with room for the marks at its ends. */
export function roomy(ticks) {
  const [low, high] = typeof ticks[0] === "string" ? [0, ticks.length - 1] : [ticks[0], ticks.at(-1)];
  return [low - 0.03 * (high - low), high + 0.03 * (high - low)];
}
