// A panel for each question that needs no controls of its own.

import { Display } from "../display.js";
import { card } from "../parts.js";
import { QUESTIONS } from "../words.js";
import { Answer } from "./answer.js";

// These are shown by other panels.
const WITH_CONTROLS = ["design-map", "limit-state", "threshold-curve", "diagnostics"];
const EXTREME = /\b(min|max)\s*\(/;
// These are for some studies only.
const NEEDS = {
  "over-time": (feed) => feed.hasDesign && Boolean(feed.definition.time),
  histories: ({ isFitted, definition, evaluations }) =>
    isFitted &&
    EXTREME.test(JSON.stringify([definition.failure, definition.limit_states])) &&
    evaluations.some((run) => Object.keys(run.arrays ?? {}).length),
};

export const questionPanels = (feed, signal) =>
  Object.entries(QUESTIONS)
    .filter(([path]) => !WITH_CONTROLS.includes(path))
    .map(([path, heading]) => {
      const display = new Display(signal);
      const answer = new Answer(signal, display.show, display.show);
      return {
        node: card(heading, answer.status, display.node),
        applies: () => NEEDS[path]?.(feed) ?? feed.hasDesign,
        update: () => answer.askWhenSteady(feed.about(path), feed.result, feed.version),
      };
    });
