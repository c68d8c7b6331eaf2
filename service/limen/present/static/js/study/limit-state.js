// The limit state's panel: which two inputs, and which round.

import { el, patch } from "../dom.js";
import { Figure } from "../figures/figure.js";
import { limitState } from "../figures/limit-state.js";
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
  #figure;
  #answer;
  #slice = null;
  #sliceRound = null;
  // Null follows the study: its latest round, and the inputs that matter most in it.
  #round = null;
  #names = null;

  constructor(feed, signal) {
    this.#feed = feed;
    this.#figure = new Figure("limit-state", signal);
    this.#answer = new Answer(signal, (slice, path) => this.#receive(slice, path));
    const rounds = el("div", { class: "slider" }, this.#position, this.#slider);
    this.node = card(
      "Where does it fail?",
      this.#axes,
      this.#figure.node,
      rounds,
      this.#answer.status,
    );
    // Once the user has touched the figure, its axes must not change under their hands.
    for (const type of ["pointerdown", "keydown"])
      this.node.addEventListener(type, () => this.#pin());
  }

  applies = () => this.#feed.result.estimate !== null;

  update() {
    const { result, rounds, chosen } = this.#feed;
    const first = rounds.find(({ estimate }) => estimate)?.round ?? result.rounds;
    const round = this.#round ?? result.rounds;
    Object.assign(this.#slider, { min: first, max: result.rounds, value: round });
    patch(this.#position, `Round ${round} of ${result.rounds}`);
    const query = new URLSearchParams({ ...this.#names, ...(chosen && { limit_state: chosen }), round });
    this.#answer.ask(this.#feed.path(`limit-state?${query}`), result.rounds);
    this.#draw();
  }

  #receive(slice, path) {
    this.#slice = slice;
    this.#sliceRound = Number(path.match(/round=(\d+)$/)[1]);
    const names = slice.axes;
    for (const select of [this.#x, this.#y])
      patch(
        select,
        names.map((name) => el("option", {}, name)),
      );
    [this.#x.value, this.#y.value] = [
      this.#names?.x ?? slice.x_name,
      this.#names?.y ?? slice.y_name,
    ];
    this.#axes.hidden = names.length < 2;
    this.#draw();
  }

  #draw() {
    if (this.#slice)
      this.#figure.show(() => limitState(this.#slice, this.#runs(), this.#feed.described.items));
  }

  /** An earlier round is shown with the runs that it knew. */
  #runs() {
    const { evaluations, rounds } = this.#feed;
    if (this.#round === null) return evaluations;
    const known = rounds.filter(({ round }) => round <= this.#sliceRound);
    const ids = new Set(known.flatMap(({ evaluation_ids }) => evaluation_ids));
    return evaluations.filter(({ id }) => ids.has(id));
  }

  #pin() {
    if (this.#slice?.y_name) this.#names ??= { x: this.#slice.x_name, y: this.#slice.y_name };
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
