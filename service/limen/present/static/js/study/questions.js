// A panel for each question that needs no controls of its own.

import { Display } from "../display.js";
import { card } from "../parts.js";
import { AT_A_DESIGN, QUESTIONS } from "../words.js";
import { Answer } from "./answer.js";

// These are shown by other panels.
const WITH_CONTROLS = ["design-map", "limit-state", "threshold-curve", "diagnostics"];

export const questionPanels = (feed, signal) =>
  Object.entries(QUESTIONS)
    .filter(([path]) => !WITH_CONTROLS.includes(path))
    .map(([path, heading]) => {
      const display = new Display(signal);
      const answer = new Answer(signal, display.show, display.show);
      return {
        node: card(heading, answer.status, display.node),
        applies: () => feed.wording?.questions.includes(path) && (AT_A_DESIGN.includes(path) ? feed.hasDesign : feed.isFitted),
        update: () => answer.askWhenSteady(feed.about(path), feed.result, feed.version),
      };
    });
