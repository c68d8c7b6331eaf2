// An input's distribution as a small sketch, and a fit to data on normal probability paper.

import { number } from "../format.js";
import { axis, colour, plain } from "./style.js";

const [WIDTH, HEIGHT, INSET] = [160, 30, 3];
const LINES = ["solid", "dash", "dot", "dashdot", "longdash"];

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** The density as an area, and each value with a probability of its own as a stroke. */
export function sketch({ name, density, masses, quantiles }) {
  const xs = [density, masses].flatMap((curve) => curve?.x ?? []);
  if (!xs.length) return "";
  const [low, high] = [Math.min(...xs), Math.max(...xs)];
  const across = (x) => INSET + ((WIDTH - 2 * INSET) * (x - low)) / (high - low || 1);
  const points = ({ x, y }) => {
    const peak = Math.max(...y) || 1;
    return x.map((value, i) => [across(value), HEIGHT - ((HEIGHT - 1) * y[i]) / peak]);
  };
  const area = (curve) =>
    `M${across(curve.x[0])},${HEIGHT} L${points(curve).join(" ")} V${HEIGHT}Z`;
  const strokes = (curve) =>
    points(curve).map(([x, y]) => `M${x},${HEIGHT} V${Math.min(y, HEIGHT - 1.5)}`);
  const end = (x, value, anchor) =>
    shape("text", { x, y: HEIGHT + 11, "text-anchor": anchor }, number(value, 3));
  const size = { viewBox: `0 0 ${WIDTH} ${HEIGHT + 14}`, width: WIDTH, height: HEIGHT + 14 };
  return shape(
    "svg",
    { ...size, class: "sketch", role: "img", "aria-label": `The distribution of ${name}` },
    ...[
      density && shape("path", { class: "density", d: area(density) }),
      masses && shape("path", { class: "masses", d: strokes(masses).join(" ") }),
      "median" in quantiles && end(0, low, "start"),
      "median" in quantiles && end(WIDTH, high, "end"),
    ].filter(Boolean),
  );
}

/** Draws of two inputs' normal scores, out to 3.5 standard deviations. */
export function pairSketch({ between: [first, second], scores: { x, y } }) {
  const place = (score) => (HEIGHT + WIDTH) * (0.25 + score / 14);
  const size = (HEIGHT + WIDTH) / 2;
  const dots = x.map((across, i) => `M${place(across).toFixed(1)},${place(-y[i]).toFixed(1)}h0.1`);
  return shape(
    "svg",
    { viewBox: `0 0 ${size} ${size}`, width: size, height: size, class: "sketch", role: "img", "aria-label": `Draws of ${second} against ${first}` },
    shape("path", { class: "draws", d: dots.join("") }),
  );
}

export function fit({ name, unit, tail: [data, ...fitted] }) {
  const line = ({ name, x, y }, index) => ({
    name: plain(name),
    x,
    y,
    mode: "lines",
    line: { color: colour(["accent", "danger"][index] ?? "muted"), dash: LINES[index], width: 1.5 },
    hoverinfo: "skip",
  });
  const [low, high] = [fitted[0].x[0], fitted[0].x.at(-1)];
  const room = 0.3 * (high - low);
  const range = [Math.min(low - room, data.x[0]), Math.max(high + room, data.x.at(-1))];
  const ticks = {
    tickvals: [-3.719, -2.326, 0, 2.326, 3.719],
    ticktext: ["0.01%", "1%", "50%", "99%", "99.99%"],
  };
  return {
    label: `The data of ${name} and the distributions fitted to them`,
    caption: `The fit of ${name}, on normal probability paper. Beyond the data, only the family decides the tail.`,
    traces: [...fitted.map(line), { ...data, mode: "markers", marker: { color: colour("ink") } }],
    layout: {
      xaxis: axis(unit ? `${name} [${unit}]` : name, { range }),
      yaxis: axis("Probability of a lower value", ticks),
    },
  };
}
