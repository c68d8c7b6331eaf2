// Each input's distribution, drawn while the study is typed.

import { ApiError, post } from "../api.js";
import { el, patch } from "../dom.js";
import { sketch } from "../figures/input.js";
import { pairTile } from "../figures/pair.js";
import { note } from "../parts.js";
import { pause } from "../polling.js";

// Keys that come faster than this share one request.
const QUIET_MS = 300;

export class Preview {
  node = el("div", { class: "preview", role: "group", "aria-label": "The inputs as typed" });
  #wanted = null;
  #isAsking = false;

  /** One request at a time, and only for the latest text. */
  async show(draft) {
    this.#wanted = draft;
    if (this.#isAsking) return;
    this.#isAsking = true;
    for (let done = null; done !== this.#wanted;) {
      await pause(QUIET_MS);
      await this.#draw((done = this.#wanted));
    }
    this.#isAsking = false;
  }

  async #draw(draft) {
    try {
      const { items, pairs, warnings } = await post("inputs", draft);
      // Half a line that is not yet YAML gives none, and should not wipe the others.
      this.node.classList.toggle("stale", !items.length);
      if (items.length) this.node.replaceChildren(...items.map(tile), ...pairs.map(pairTile), ...warnings.map(slip));
    } catch (error) {
      if (!(error instanceof ApiError)) reportError(error);
      patch(this.node);
    }
  }
}

const slip = (text) => el("p", { class: "notice warning" }, `Warning: ${text}.`);

const tile = (input) =>
  el(
    "div",
    {},
    el("p", {}, el("strong", {}, input.name), input.unit && ` [${input.unit}]`),
    sketch(input),
    note("median" in input.quantiles ? input.distribution : input.notes[0]),
  );
