// The surrogate's errors on runs that it had not seen, beside the errors that it expected.

import { count, number, whole } from "../format.js";
import { axis, band, colour, tooltip, Z95 } from "./style.js";

// A wilder miss is drawn at this many standard deviations, so that the band stays readable.
const FARTHEST = 8;

export function heldOut(runs) {
  const points = runs.map((run, index) => ({ run, order: index + 1, error: standardError(run) }));
  const hits = points.filter(({ error }) => Math.abs(error) <= Z95);
  const misses = points.filter(({ error }) => Math.abs(error) > Z95);
  const range = [0.5, runs.length + 0.5];
  const reach = Math.max(3, ...misses.map(({ error }) => Math.abs(error))) + 0.5;
  return {
    label: "The surrogate's error on each run that it had not seen",
    caption:
      `The surrogate predicted ${count(runs.length, runs[0].limit_state ? "margin" : "run")} before it saw them, and ` +
      `${whole(hits.length)} fell within its 95% band. If it is well calibrated, about 19 in 20 do.` +
      (reach > FARTHEST ? ` Errors beyond ${FARTHEST} are drawn at ${FARTHEST}.` : ""),
    traces: [
      band("95% band", range, [-Z95, -Z95], [Z95, Z95], "accent-fill"),
      marks("Within the band", hits, { symbol: "circle", color: colour("accent") }),
      marks("Outside it", misses, { symbol: "diamond", color: colour("danger") }),
    ],
    layout: {
      xaxis: axis("Predicted runs, in order", {
        range,
        showgrid: false,
        dtick: runs.length < 8 ? 1 : undefined,
      }),
      yaxis: axis("Error / std", { range: [-reach, reach] }),
    },
  };
}

function standardError({ observed, predicted, std }) {
  return Math.max(-FARTHEST, Math.min((observed - predicted) / std || 0, FARTHEST));
}

const marks = (name, points, marker) => ({
  name,
  x: points.map(({ order }) => order),
  y: points.map(({ error }) => error),
  text: points.map(({ run }) =>
    tooltip(
      `Round ${run.round}${run.limit_state ? `, ${run.limit_state}` : ""}`,
      `predicted margin ${number(run.predicted)} ± ${number(run.std, 2)}`,
      `true margin ${number(run.observed)}`,
    ),
  ),
  mode: "markers",
  marker: { size: 7, ...marker },
  hoverinfo: "text",
});
