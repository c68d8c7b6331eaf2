// The panels that need only the rounds and the runs.

import { convergence } from "../figures/convergence.js";
import { Figure } from "../figures/figure.js";
import { timeline } from "../figures/timeline.js";
import { card } from "../parts.js";

export function convergencePanel(feed, signal) {
  const figure = new Figure("convergence", signal);
  return {
    node: card("Is it converging?", figure.node),
    applies: () => !feed.variables.length && feed.rounds.some(({ estimate }) => estimate),
    update() {
      const { tolerance, on_verdict } = feed.definition.stop;
      figure.show(() => convergence(feed.rounds, on_verdict ? 0 : tolerance, feed.result.targets));
    },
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
