// The limit state's panel: which two inputs, and which round.

import { Display } from "../display.js";
import { el, patch } from "../dom.js";
import { card } from "../parts.js";
import { Answer } from "./answer.js";

export class LimitStatePanel {
  #x = el("select", { onchange: () => this.#choose(this.#x, this.#y) });
  #y = el("select", { onchange: () => this.#choose(this.#y, this.#x) });
  #axes = el(
    "div",
    { class: "toolbar", hidden: true },
    el("label", {}, "Across", this.#x),
    el("label", {}, "Up", this.#y),
  );
  #slider = el("input", { type: "range", "aria-label": "Round", oninput: () => this.#slide() });
  #position = el("span", { "aria-hidden": "true" });
  #feed;
  #display;
  #answer;
  #choices = null;
  // Null follows the study: its latest round, and the inputs that matter most in it.
  #round = null;
  #names = null;

  constructor(feed, signal) {
    this.#feed = feed;
    this.#display = new Display(signal);
    this.#answer = new Answer(signal, (answer) => this.#receive(answer), this.#display.show);
    const rounds = el("div", { class: "slider" }, this.#position, this.#slider);
    this.node = card(
      "Where does it fail?",
      this.#axes,
      this.#display.node,
      rounds,
      this.#answer.status,
    );
    // Once the user has touched the figure, its axes must not change under their hands.
    for (const type of ["pointerdown", "keydown"])
      this.node.addEventListener(type, () => this.#pin());
  }

  applies = () => this.#feed.hasDesign;

  update() {
    const { result, rounds, version, evaluations } = this.#feed;
    const first = rounds.find(({ estimate }) => estimate)?.round ?? Math.min(1, result.rounds);
    const round = this.#round ?? result.rounds;
    Object.assign(this.#slider, { min: first, max: result.rounds, value: round });
    this.#slider.parentNode.hidden = first === result.rounds;
    patch(this.#position, `Round ${round} of ${result.rounds}`);
    // The latest round is drawn with the runs that are going, and an earlier one with its own.
    const runs = this.#round === null ? JSON.stringify([result.evaluations, evaluations.length]) : "";
    this.#answer.ask(this.#feed.about("limit-state", { ...this.#names, round }), result, version + runs);
  }

  #receive(answer) {
    this.#choices = answer.choices;
    for (const [name, select] of Object.entries({ x: this.#x, y: this.#y })) {
      const { options, chosen } = answer.choices[name];
      patch(select, options.map((option) => el("option", {}, option)));
      select.value = this.#names?.[name] ?? chosen;
    }
    this.#axes.hidden = answer.choices.x.options.length < 2;
    this.#display.show(answer);
  }

  #pin() {
    const { x, y } = this.#choices ?? {};
    if (y?.chosen) this.#names ??= { x: x.chosen, y: y.chosen };
  }

  /** Choosing the other axis's input swaps the two. */
  #choose(changed, other) {
    this.#pin();
    if (changed.value === other.value) other.value = this.#names[changed === this.#x ? "x" : "y"];
    this.#names = { x: this.#x.value, y: this.#y.value };
    this.update();
  }

  #slide() {
    this.#round = this.#slider.value === this.#slider.max ? null : this.#slider.valueAsNumber;
    this.update();
  }
}
