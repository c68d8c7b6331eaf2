// A study's name and state, and what can be done to it.

import { download, post } from "../api.js";
import { el, patch } from "../dom.js";
import { moment } from "../format.js";
import { attempt, numberField, openDialog } from "../forms.js";
import { note, sentence, stateBadge } from "../parts.js";
import { isActive, isOpen, isVerifying } from "../states.js";

export function headingPanel(feed, refresh) {
  const [title, buttons] = [el("div", { class: "title" }), el("div", { class: "buttons" })];
  const trouble = el("p", { class: "problem", role: "alert" });
  const command = (verb, body) => post(feed.path(verb), body).then(refresh);
  const button = (key, label, action) => {
    const onclick = ({ currentTarget }) => {
      patch(trouble);
      attempt(currentTarget, action, (error) => patch(trouble, sentence(error.message)));
    };
    return el("button", { "data-key": key, onclick }, label);
  };
  // One button is both Pause and Resume, so that the focus stays on it.
  const toggle = () => command(isActive(feed.result) ? "pause" : "resume");
  const report = () => download(feed.path("report"), `${feed.id}-report.html`);

  function update() {
    const { result } = feed;
    patch(title,
      el("h1", {}, result.name),
      el("span", { role: "status" }, stateBadge(result)),
      note(`Submitted ${moment(result.created_at)} · ${result.id}`));
    patch(buttons,
      (isOpen(result) || result.state === "failed") && button("toggle", isActive(result) ? "Pause" : "Resume", toggle),
      canExtend(result) && button("extend", "Extend…", () => extend(feed, command)),
      isOpen(result) && button("cancel", "Cancel…", () => cancel(feed, command)),
      button("report", "Download report", report));
  }
  return { node: el("header", { class: "heading" }, title, buttons, trouble), update };
}

const canExtend = (result) => result.state === "finished" || (isOpen(result) && !isVerifying(result));

function extend({ definition: { stop }, result }, command) {
  // Offer a change of whatever ended the study.
  const offer = (reason, value, factor) => (result.stop_reason === reason ? value * factor : value);
  const fields = [
    ["max_evaluations", "Most runs in all", offer("budget", stop.max_evaluations, 2), { step: 1, min: 1 }],
    ["tolerance", "Tolerance, as a share of the estimate", offer("converged", stop.tolerance, 0.5), { min: 0, max: 1 }],
    stop.max_seconds && ["max_seconds", "Most seconds of running", offer("time", stop.max_seconds, 2), { min: 0 }],
    stop.change && ["change", "Least change between two estimates", offer("converged", stop.change, 0.5), { min: 0 }],
  ].filter(Boolean);
  const values = (input) => fields.map(([name]) => [name, input(`stop.${name}`).valueAsNumber]);
  openDialog({
    title: "Extend the study",
    body: [
      note("It goes on from the runs that it has, until the first of these is met."),
      fields.map(([name, label, value, limits]) => numberField(label, `stop.${name}`, value, limits)),
    ],
    confirm: "Extend",
    dismiss: "Leave as it is",
    send: (input) => command("resume", { stop: Object.fromEntries(values(input)) }),
  });
}

function cancel({ result }, command) {
  const [what, effect] = isVerifying(result)
    ? ["verification", "Its unfinished runs are ended. The study's result stays."]
    : ["study", "Its unfinished runs are ended, and it cannot be resumed. Finished runs are kept."];
  openDialog({
    title: `Cancel the ${what}?`,
    body: note(effect),
    confirm: `Cancel the ${what}`,
    dismiss: "Keep it",
    send: () => command("cancel"),
  });
}
