// An answer that the coordinator has to compute. One is asked at a time, and only the latest wish.

import { ApiError, ask } from "../api.js";
import { el, patch } from "../dom.js";
import { note, sentence } from "../parts.js";
import { pause } from "../polling.js";
import { isActive, isVerifying } from "../states.js";

const RETRY_MS = 3000;
// A study whose rounds come faster than this needs the processor more than its answers do.
const STEADY_MS = 5000;

export class Answer {
  /** Says that an answer is on its way, is out of date, or why there is none. */
  status = el("div", { class: "status" });
  #show;
  #clear;
  #signal;
  #wanted = null;
  #shown = null;
  #deferred = null;
  #isAsking = false;

  /** `clear` takes a costly answer off the page, when the user asks about something else. */
  constructor(signal, show, clear) {
    [this.#signal, this.#show, this.#clear] = [signal, show, clear];
  }

  /** Show the answer at `path`, unless that is done already for this `version` of the study. */
  ask(path, { rounds }, version = "") {
    const wanted = { path, rounds, version };
    if (JSON.stringify(wanted) === JSON.stringify(this.#wanted)) return;
    this.#wanted = wanted;
    if (!this.#shown) patch(this.status, note("Working it out…"));
    if (!this.#isAsking) this.#work();
  }

  /**
   * For costly answers: while the study runs, wait until its latest round has lasted a while.
   * Another path is the user's own choice, and does not wait.
   */
  askWhenSteady(path, result, version = "") {
    const { rounds } = result;
    const isChoice = this.#deferred !== null && this.#deferred.path !== path;
    if (isChoice) {
      this.#shown = null;
      this.#clear();
    }
    if (isChoice || this.#deferred?.rounds !== rounds) {
      clearTimeout(this.#deferred?.timer);
      const timer = setTimeout(() => this.ask(path, result, version), STEADY_MS);
      this.#deferred = { path, rounds, timer };
      this.#sayAge();
    }
    if (isChoice || !isActive(result) || isVerifying(result)) {
      clearTimeout(this.#deferred.timer);
      this.ask(path, result, version);
    }
  }

  async #work() {
    this.#isAsking = true;
    for (let done = null; done !== this.#wanted && !this.#signal.aborted;) {
      const wanted = this.#wanted;
      if (await this.#settle(wanted)) done = wanted;
      else await pause(RETRY_MS);
    }
    this.#isAsking = false;
  }

  /** False if it is worth asking again. */
  async #settle(wanted) {
    try {
      const answer = await ask(wanted.path);
      if (this.#deferred && this.#deferred.path !== wanted.path) return true;
      this.#show(answer, wanted.path);
      this.#shown = wanted;
      this.#sayAge();
      return true;
    } catch (error) {
      if (!(error instanceof ApiError)) reportError(error);
      if (!error.mayPass) this.#clear?.();
      patch(this.status, note(sentence(error.message)));
      return !error.mayPass;
    }
  }

  #sayAge() {
    if (!this.#shown)
      return patch(this.status, note("This comes when the rounds slow down or end."));
    const isOld = this.#deferred !== null && this.#deferred.rounds !== this.#shown.rounds;
    patch(this.status, isOld && note(`This is as of round ${this.#shown.rounds}.`));
  }
}
