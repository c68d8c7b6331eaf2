// One study's documents, kept up to date by cursor.

import { get, studyPath, watch } from "../api.js";

// The most items that the API gives at once. A shorter page is the last.
const PAGE = 1000;

export class Feed {
  result = null;
  definition = null;
  described = null;
  wording = null;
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

  get rounds() {
    return [...this.#rounds.items.values()];
  }

  get evaluations() {
    return [...this.#evaluations.items.values()].sort((a, b) => a.id - b.id);
  }

  get distributions() {
    return Object.entries(this.definition.inputs).filter(([, input]) => typeof input === "object");
  }

  /** An input's or an output's name with its unit. */
  title = (name) => {
    const { inputs, units = {} } = this.definition;
    const unit = inputs[name]?.unit ?? (Object.hasOwn(units, name) && units[name]);
    return unit ? `${name} [${unit}]` : name;
  };

  /** True if there was news. Calls take turns, so an older answer never follows a newer one. */
  refresh() {
    const read = () => this.#read();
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
    if (this.#mayHaveNewStop(result)) await this.readDefinition();
    await this.#catchUp(this.#rounds);
    await this.#catchUp(this.#evaluations);
    this.wording = await get(this.path("wording"));
    [this.result, this.#unread] = [result, null];
    return true;
  }

  #mayHaveNewStop(result) {
    return ["state", "max_evaluations", "stop_reason"].some((name) => result[name] !== this.result?.[name]);
  }

  async #catchUp(list) {
    const { items, next } = await get(this.path(`${list.path}?after=${list.after}&limit=${PAGE}`));
    for (const item of items) list.items.set(item[list.key], item);
    list.after = next;
    if (items.length === PAGE) await this.#catchUp(list);
  }
}
