// An optimisation: where the targets are met, and the best design's path.

import { assignments, count, number } from "../format.js";
import { roomy } from "./curve.js";
import { areaBelowZero, contours, key } from "./limit-state.js";
import { axis, band, colour, tooltip } from "./style.js";

const pathTooltip = ({ runs, design, cost }) =>
  tooltip(`After ${count(runs, "run")}`, assignments(design), `cost ${number(cost, 5)}`);

/** `path` ends at the design that the map goes through. */
export function designMap(map, path, title) {
  const figure = map.y_name === null ? profile(map, path, title) : plane(map, path, title);
  return { ...figure, frame: `${map.x_name} ${map.y_name}` };
}

function plane(map, path, title) {
  const boundary = { color: colour("danger"), width: 2 };
  const costLine = { color: colour("muted"), width: 1, dash: "dot" };
  const barred = map.allowed.map((row) => row.map((isAllowed) => (isAllowed ? 1 : -1)));
  const isBarred = barred.flat().includes(-1);
  const area = (name, fill) => key(name, { mode: "none", fill: "toself", fillcolor: colour(fill) });
  const others = Object.entries(map.through).filter(([name]) => ![map.x_name, map.y_name].includes(name));
  const held = others.length ? ` This is a slice at ${assignments(Object.fromEntries(others)).join(", ")}.` : "";
  return {
    label: `Where the targets are met over ${map.x_name} and ${map.y_name}, with the best design's path`,
    caption: `The targets are met in the clear area, to first order. Only the best design is sampled.${held}`,
    traces: [
      areaBelowZero(map, map.least_slack, "doubt-fill"),
      areaBelowZero(map, map.most_slack, "danger-fill"),
      isBarred && areaBelowZero(map, barred, "line"),
      { ...contours(map, map.cost, { showlabels: true }, costLine), autocontour: true, ncontours: 8 },
      contours(map, map.slack, { start: 0, end: 0, size: 1 }, boundary),
      area("Not met", "danger-fill"),
      area("Uncertain", "doubt-fill"),
      isBarred && area("Breaks a constraint", "line"),
      key("Equal cost", { mode: "lines", line: costLine }),
      ...pathTraces(path, ({ design }) => design[map.x_name], ({ design }) => design[map.y_name]),
    ].filter(Boolean),
    layout: {
      xaxis: axis(title(map.x_name), { showgrid: false, mirror: true, range: roomy(map.x) }),
      yaxis: axis(title(map.y_name), { showgrid: false, mirror: true, range: roomy(map.y) }),
    },
  };
}

function profile(map, path, title) {
  const line = (name, y, look) => ({ name, x: map.x, y, mode: "lines", line: look, hoverinfo: "skip" });
  return {
    label: `The reliability in hand against ${map.x_name}, with the best design's path`,
    caption: "The targets are met above zero, to first order. Only the best design is sampled.",
    traces: [
      band("Uncertain", map.x, map.least_slack[0], map.most_slack[0], "doubt-fill"),
      line("In hand", map.slack[0], { color: colour("ink"), width: 1.5 }),
      line("Target", map.x.map(() => 0), { color: colour("danger"), width: 2 }),
      ...pathTraces(path, ({ design }) => design[map.x_name], () => 0),
    ],
    layout: {
      xaxis: axis(title(map.x_name), { showgrid: false, range: roomy(map.x) }),
      yaxis: axis("β less its target", { range: [-3, 3] }),
    },
  };
}

function pathTraces(path, across, up) {
  const trace = (name, points, look) => ({
    name,
    x: points.map(across),
    y: points.map(up),
    text: points.map(pathTooltip),
    hoverinfo: "text",
    ...look,
  });
  const color = colour("accent");
  return [
    trace("Path", path, { mode: "lines+markers", line: { color, width: 1.5 }, marker: { size: 5 } }),
    trace("Best design", path.slice(-1), { mode: "markers", marker: { symbol: "star", size: 15, color } }),
  ];
}

/** The best design's cost after each round, over the least that was not ruled out. */
export function costPath(path) {
  const [runs, last] = [path.map((point) => point.runs), path.at(-1)];
  const costs = path.map(({ cost }) => cost);
  const least = path.map((point) => point.least_cost ?? point.cost);
  // Early bounds can lie far below. Shown whole, they would flatten the late ones, which matter.
  const [low, high] = [Math.min(...costs, least.at(-1)), Math.max(...costs)];
  const room = Math.max(0.3 * (high - low), 0.005 * Math.abs(last.cost));
  return {
    label: "The best design's cost against the number of runs",
    caption:
      (last.least_cost === null
        ? "The runs rule out every design."
        : `The runs rule out any design that costs less than ${number(last.least_cost, 5)}.`) +
      (path.every((point) => point.is_feasible) ? "" : " At an open mark, the best design missed a target."),
    traces: [
      band("Not ruled out", runs, least, costs, "accent-fill"),
      {
        name: "Best design",
        x: runs,
        y: costs,
        text: path.map(pathTooltip),
        mode: "lines+markers",
        marker: { size: 7, symbol: path.map((point) => (point.is_feasible ? "circle" : "circle-open")) },
        line: { color: colour("accent"), width: 2 },
        hoverinfo: "text",
      },
    ],
    layout: {
      xaxis: axis("Runs", { showgrid: false, range: [runs[0] - 1, last.runs + 1] }),
      yaxis: axis("Cost", { range: [low - room, high + room / 2] }),
    },
  };
}
