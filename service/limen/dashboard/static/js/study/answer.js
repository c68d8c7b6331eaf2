// An answer that the coordinator has to compute. One is asked at a time, and only the latest wish.

import { ApiError, get } from "../api.js";
import { el, patch } from "../dom.js";
import { note, sentence } from "../parts.js";
import { pause } from "../polling.js";
import { isActive } from "../states.js";

const RETRY_MS = 3000;
// A study whose rounds come faster than this needs the processor more than its answers do.
const STEADY_MS = 5000;

export class Answer {
  /** Says that an answer is on its way, or why there is none. */
  status = el("div", { class: "status" });
  #show;
  #signal;
  #wanted = null;
  #isAsking = false;
  #timer = null;

  constructor(signal, show) {
    [this.#signal, this.#show] = [signal, show];
  }

  /** Show the answer at `path`, unless it is already shown for this `version` of the study. */
  ask(path, version) {
    if (this.#wanted?.path === path && this.#wanted.version === version) return;
    if (!this.#wanted) patch(this.status, note("Working it out…"));
    this.#wanted = { path, version };
    if (!this.#isAsking) this.#work();
  }

  /** For costly answers: while the study runs, wait until its latest round has lasted a while. */
  askWhenSteady(path, result) {
    if (this.#wanted?.version === result.rounds) return;
    const left = isActive(result) && !result.stop_reason ? STEADY_MS : 0;
    if (left && this.#timer?.rounds === result.rounds) return;
    clearTimeout(this.#timer?.id);
    const id = setTimeout(() => this.ask(path, result.rounds), left);
    this.#timer = { id, rounds: result.rounds };
    const earlier = `This is as of round ${this.#wanted?.version}.`;
    if (left) patch(this.status, note(this.#wanted ? earlier : "This is worked out when the rounds slow down or end."));
  }

  async #work() {
    this.#isAsking = true;
    for (let done = null; done !== this.#wanted && !this.#signal.aborted; ) {
      const wanted = this.#wanted;
      if (await this.#settle(wanted.path)) done = wanted;
      else await pause(RETRY_MS);
    }
    this.#isAsking = false;
  }

  /** False if it is worth asking again. */
  async #settle(path) {
    try {
      this.#show(await get(path), path);
      patch(this.status);
      return true;
    } catch (error) {
      if (!(error instanceof ApiError)) reportError(error);
      patch(this.status, note(sentence(error.message)));
      return !error.mayPass;
    }
  }
}
