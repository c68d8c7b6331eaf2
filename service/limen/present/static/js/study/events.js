// Who did what to the study, and when.

import { get } from "../api.js";
import { el, patch } from "../dom.js";
import { moment } from "../format.js";
import { note, rowHeader, sentence, table } from "../parts.js";

export function eventsPanel(feed) {
  const body = el("div", { class: "stack" });
  const details = el("details", { ontoggle: update }, el("summary", {}, el("h2", {}, "Who did what")), body);
  const events = [];
  let [after, turn] = [0, Promise.resolve()];
  async function catchUp() {
    const { items, next } = await get(feed.path(`events?after=${after}`));
    events.push(...items);
    after = next;
    if (items.length) return catchUp();
    patch(body, events.length ? table("Events", ["When", "Who", "What", "Details"], events.map(row)) : note(NONE));
  }
  function update() {
    if (details.open) turn = turn.then(catchUp).catch((error) => patch(body, note(sentence(error.message))));
  }
  return { node: el("section", { class: "card" }, details), update };
}

const NONE = "Nothing is on record.";

const row = ({ at, user, action, detail }) =>
  el("tr", {}, rowHeader(moment(at)), el("td", {}, user ?? "–"), el("td", {}, action), el("td", { class: "prose" }, detail));
