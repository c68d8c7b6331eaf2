// The panels that need only the rounds and the runs.

import { Figures } from "../display.js";
import { Figure } from "../figures/figure.js";
import { timeline } from "../figures/timeline.js";
import { card } from "../parts.js";

export function convergencePanel(feed, signal) {
  const figures = new Figures(signal);
  return {
    node: card("Is it converging?", figures.node),
    applies: () => !feed.variables.length && feed.rounds.some(({ estimate }) => estimate),
    update: () => figures.show(feed.figures),
  };
}

export function timelinePanel(feed, signal) {
  const figure = new Figure("timeline", signal);
  const update = () => figure.show(() => timeline(feed.evaluations, feed.rounds, Date.now()));
  // A run that is going grows with the clock, with no news from the coordinator.
  const ticking = setInterval(() => feed.result?.evaluations.running && update(), 5000);
  signal.addEventListener("abort", () => clearInterval(ticking));
  return {
    node: card("Are the workers busy?", figure.node),
    applies: () => feed.evaluations.some((run) => run.purpose === "design" && run.started_at),
    update,
  };
}
