// The failure probability against the threshold of the failure criterion.

import { number } from "../format.js";
import { axis, colour, estimateTooltip, estimateTraces, probabilityAxis } from "./style.js";

// The axis follows the estimates: a wide interval may run off it.
const ROOM_FACTOR = 2;

export function threshold({ quantity, operator, threshold: own, items, at_target: met }) {
  const estimates = items.map(({ estimate }) => estimate);
  const shown = estimates.map(({ probability, interval }) => probability || interval[1] || 1);
  const [low, high] = [
    Math.min(...shown) / ROOM_FACTOR,
    Math.min(Math.max(...shown) * ROOM_FACTOR, 1),
  ];
  const text = items.map((item) =>
    estimateTooltip(`${quantity} ${operator} ${number(item.threshold)}`, item.estimate),
  );
  const marker = {
    size: 7,
    symbol: items.map(({ reliable }) => (reliable ? "circle" : "circle-open")),
  };
  const doubt = items.some(({ reliable }) => !reliable)
    ? " At an open mark, the runs say little."
    : "";
  const advice = met ? ` The target is just met at ${number(met.threshold)}.` : "";
  const ownLine = {
    mode: "lines",
    line: { color: colour("ink"), width: 1, dash: "dash" },
    hoverinfo: "skip",
  };
  return {
    label: `The failure probability against the threshold of ${quantity}`,
    caption: `How likely ${quantity} ${operator} threshold is, from the runs already made.${doubt}${advice}`,
    traces: [
      ...estimateTraces(
        items.map((item) => item.threshold),
        estimates,
        low,
        { text, marker },
      ),
      { name: "This study", x: [own, own], y: [low / 10, high * 10], ...ownLine },
    ],
    layout: {
      xaxis: axis(`Threshold of ${quantity}`, { showgrid: false }),
      yaxis: probabilityAxis(low, high),
    },
  };
}
