// One study's documents, kept up to date by cursor.

import { get, studyPath, watch } from "../api.js";
import { withUnit } from "../values.js";
import { AT_A_DESIGN } from "../words.js";

// The most items that the API gives at once, and the fewest to which it cuts a page of large runs.
const [PAGE, SHORTEST_PAGE] = [1000, 20];

export class Feed {
  result = null;
  definition = null;
  described = null;
  wording = null;
  /** The limit state whose details are shown; empty for the system. */
  chosen = "";
  /** The design whose details are shown; null for the best one. */
  design = null;
  /** The figures of the result itself. */
  figures = [];
  #drawnFor = null;
  #rounds = { path: "rounds", key: "round", after: 0, items: new Map() };
  #evaluations = { path: "evaluations", key: "id", after: 0, items: new Map() };
  #changedResult;
  #unread = null;
  #turn = Promise.resolve();

  constructor(id) {
    this.id = id;
    this.#changedResult = watch(studyPath(id));
  }

  path = (rest) => studyPath(this.id, rest);

  /** The path of a question about the chosen limit state and design. */
  about(question, others = {}) {
    const query = new URLSearchParams({
      ...(this.chosen && { limit_state: this.chosen }),
      ...(this.design && AT_A_DESIGN.includes(question) && { design: JSON.stringify(this.design) }),
      ...others,
    });
    return this.path(query.size ? `${question}?${query}` : question);
  }

  /** Changes with whatever changes an answer, besides a new round. */
  get version() {
    const { no_value, outcomes, scatter } = this.definition;
    return JSON.stringify([no_value, outcomes, scatter, this.result.verification?.agrees]);
  }

  /** Whether there is one design to ask about. A curve has none until one is chosen. */
  get hasDesign() {
    return this.result.estimate !== null || (this.isFitted && this.design !== null);
  }

  /** Whether there is a surrogate to ask. */
  get isFitted() {
    return ["estimate", "curve", "nearest"].some((name) => this.result[name]);
  }

  get variables() {
    return Object.entries(this.definition.design_variables ?? {});
  }

  get rounds() {
    return [...this.#rounds.items.values()];
  }

  get evaluations() {
    return [...this.#evaluations.items.values()].sort((a, b) => a.id - b.id);
  }

  run = (id) => this.#evaluations.items.get(id);

  get distributions() {
    return Object.entries(this.definition.inputs).filter(([, input]) => typeof input === "object");
  }

  /** An input's or an output's name with its unit. */
  title = (name) => withUnit(name, this.definition);

  /** True if there was news. Calls take turns, so an older answer never follows a newer one. */
  refresh() {
    const read = () => this.#read();
    return (this.#turn = this.#turn.then(read, read));
  }

  /** After another limit state is chosen. */
  refreshFigures() {
    const read = () => this.#readFigures(this.result);
    return (this.#turn = this.#turn.then(read, read));
  }

  async readDefinition() {
    this.definition = await get(this.path("definition"));
    this.described = await get(this.path("inputs"));
  }

  /** A result is held back until its rounds and runs are in, also if that takes several tries. */
  async #read() {
    const result = (this.#unread = (await this.#changedResult()) ?? this.#unread);
    if (!result) return false;
    if (this.#mayHaveNewSettings(result)) await this.readDefinition();
    await this.#catchUp(this.#rounds);
    await this.#catchUp(this.#evaluations);
    this.wording = await get(this.path("wording"));
    await this.#readFigures(result);
    [this.result, this.#unread] = [result, null];
    return true;
  }

  async #readFigures({ rounds, state, verification }) {
    const version = JSON.stringify([rounds, state, verification?.agrees, this.definition.stop, this.chosen]);
    const query = new URLSearchParams({ limit_state: this.chosen });
    if (version !== this.#drawnFor) this.figures = await get(this.path(`figures?${query}`));
    this.#drawnFor = version;
  }

  #mayHaveNewSettings(result) {
    const signs = (it) =>
      it && String([it.state, it.max_evaluations, it.stop_reason, it.evaluations.meant_failure, it.evaluations.meant_safe]);
    return signs(result) !== signs(this.result);
  }

  async #catchUp(list) {
    const { items, next } = await get(this.path(`${list.path}?after=${list.after}&limit=${PAGE}`));
    for (const item of items) list.items.set(item[list.key], item);
    list.after = next;
    if (items.length >= SHORTEST_PAGE) await this.#catchUp(list);
  }
}
