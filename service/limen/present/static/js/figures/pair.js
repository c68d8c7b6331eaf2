// Two inputs that a family of copula joins.

import { el } from "../dom.js";
import { note } from "../parts.js";
import { pairSketch } from "./input.js";

export const pairTile = (pair) =>
  el("div", {}, el("p", {}, el("strong", {}, pair.between.toReversed().join(" against "))), pairSketch(pair), note(pair.description));
