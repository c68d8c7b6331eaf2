// Ticks for an axis of probabilities. Plotly's own crowd, and label 0.002 with a bare "2".

import { number, scientific } from "../format.js";

const MOST_TICKS = 7;

/** `range` is in powers of ten. The ticks are the densest round numbers that do not crowd. */
export function probabilityTicks(range) {
  const [low, high] = range.map((power) => 10 ** power).sort((a, b) => a - b);
  const values = high > 4 * low ? byDecades(low, high) : evenly(low, high);
  const tickvals = values.filter((value) => value >= low && value <= high);
  return { tickvals, ticktext: tickvals.map((value) => label(value, low)) };
}

function byDecades(low, high) {
  const powers = steps(Math.floor(Math.log10(low)), Math.log10(high), 1);
  const decades = Math.log10(high / low);
  const multiples = 3 * decades <= MOST_TICKS ? [1, 2, 5] : [1];
  const kept = powers.filter((power) => power % Math.ceil(decades / MOST_TICKS) === 0);
  return kept.flatMap((power) => multiples.map((multiple) => multiple * 10 ** power));
}

function evenly(low, high) {
  const least = (high - low) / MOST_TICKS;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= least);
  return steps(step * Math.ceil(low / step), high, step);
}

const steps = (from, to, step) =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + index * step);

function label(value, lowest) {
  if (lowest >= 0.01) return number(value, 6);
  return scientific(value, 6)
    .replace(/\.?0+(?=\s)/, "")
    .replace(/^1\s×\s/, "");
}
