// A study's name and state, and what can be done to it.

import { download, post } from "../api.js";
import { el, patch } from "../dom.js";
import { count, moment } from "../format.js";
import { attempt, numberField, openDialog } from "../forms.js";
import { note, sentence, stateBadge } from "../parts.js";
import { isActive, isOpen, isVerifying, runsMade } from "../states.js";

export function headingPanel(feed, refresh) {
  const [title, buttons] = [el("div", { class: "title" }), el("div", { class: "buttons" })];
  const trouble = el("p", { class: "problem", role: "alert" });
  const button = (key, label, action) => {
    const onclick = ({ currentTarget }) => {
      patch(trouble);
      attempt(currentTarget, action, (error) => patch(trouble, sentence(error.message)));
    };
    return el("button", { "data-key": key, onclick }, label);
  };
  // One button is both Pause and Resume, so that the focus stays on it.
  const toggle = () => post(feed.path(isActive(feed.result) ? "pause" : "resume")).then(refresh);
  const report = () => download(feed.path("report"), `${feed.id}-report.html`);

  function update() {
    const { result } = feed;
    patch(
      title,
      el("h1", {}, result.name),
      el("span", { role: "status" }, stateBadge(result)),
      note(`Submitted ${moment(result.created_at)}${result.created_by ? ` by ${result.created_by}` : ""} · ${result.id}`),
    );
    patch(
      buttons,
      feed.wording.may_steer && [
        (isOpen(result) || result.state === "failed") &&
          button("toggle", isActive(result) ? "Pause" : "Resume", toggle),
        canExtend(result) && button("extend", "Extend…", () => extend(feed, refresh)),
        isOpen(result) && button("cancel", "Cancel…", () => cancel(feed, refresh)),
      ],
      feed.wording.may_submit && button("copy", "Copy as a new study…", () => copy(feed)),
      button("report", "Download report", report),
    );
  }
  return { node: el("header", { class: "heading" }, title, buttons, trouble), update };
}

const canExtend = (result) =>
  result.state === "finished" || (isOpen(result) && !isVerifying(result));

// The dialog offers to move, by its factor, whichever of these ended the study.
const STOPS = [
  { name: "max_evaluations", label: "Most runs in all", reasons: ["budget"], factor: 2 },
  { name: "tolerance", label: "Tolerance (0.05 is 5%)", reasons: ["converged", "decided"], factor: 0.5 },
  { name: "cost_tolerance", label: "Share by which a design could still be cheaper", reasons: ["converged"], factor: 0.5 },
  { name: "max_seconds", label: "Most seconds of running", reasons: ["time"], factor: 2 },
  { name: "change", label: "Least change of the estimate", reasons: ["converged"], factor: 0.5 },
];
// As the study file has it by default.
const COST_TOLERANCE = 0.005;

/** A study often ends well within its tolerances, and new ones that it meets would end it at once. */
function reached(stop, { estimate, optimum }) {
  const { probability, interval: [low, high] = [] } = estimate ?? {};
  const least = (limit, value) => (value > 0 ? Math.min(limit, value) : limit);
  return {
    ...stop,
    tolerance: least(stop.tolerance, Math.max(probability - low, high - probability) / probability),
    cost_tolerance: optimum && least(stop.cost_tolerance, (optimum.cost - optimum.least_cost) / Math.abs(optimum.cost)),
  };
}

async function extend(feed, refresh) {
  // A poll may not show a new tolerance, and the dialog would send the old one back.
  await feed.readDefinition();
  const { definition, result } = feed;
  const stop = { cost_tolerance: definition.minimize ? COST_TOLERANCE : null, ...definition.stop };
  const inUse = STOPS.filter(({ name }) => stop[name] !== null);
  function field({ name, label, reasons, factor }) {
    const moved = (reached(stop, result)[name] ?? stop[name]) * factor;
    const offer = factor < 1 ? Number(moved.toPrecision(2)) : moved;
    return numberField(label, `stop.${name}`, reasons.includes(result.stop_reason) ? offer : stop[name]);
  }
  // A tolerance that is sent counts as given, and a study with one no longer stops on its verdict.
  const isNews = ([name, value]) =>
    name !== "tolerance" || value !== stop.tolerance || result.stop_reason === "decided";
  const values = (input) =>
    inUse.map(({ name }) => [name, input(`stop.${name}`).valueAsNumber]).filter(isNews);
  openDialog({
    title: "Extend the study",
    body: [
      note("It goes on from the runs that it has, until the first of these is met."),
      inUse.map(field),
    ],
    confirm: "Extend",
    dismiss: "Leave as it is",
    send: (input) => post(feed.path("resume"), { stop: Object.fromEntries(values(input)) }),
    onSent: () => feed.readDefinition().then(refresh),
  });
}

function copy({ id, result }) {
  const open = (reuse) => (location.hash = `#/new/${id}${reuse ? "?reuse" : ""}`);
  const runs = result.reused.reduce((sum, { runs }) => sum + runs.length, runsMade(result));
  if (!runs) return open(false);
  const box = el("input", { type: "checkbox", checked: true });
  openDialog({
    title: "Copy as a new study",
    body: [
      note("The copy opens in the editor. Nothing starts until you start it."),
      el("label", { class: "tick" }, box, `Reuse its ${count(runs, "run")}`),
      note("They hold for other distributions, criteria and targets, but not for another simulator or other constants."),
    ],
    confirm: "Open the copy",
    dismiss: "Leave it",
    send: async () => open(box.checked),
  });
}

function cancel({ result, path }, refresh) {
  const [what, effect] = isVerifying(result)
    ? ["verification", "Its unfinished runs are ended. The study's result stays."]
    : ["study", "Its unfinished runs are ended, and it cannot be resumed. Finished runs are kept."];
  openDialog({
    title: `Cancel the ${what}?`,
    body: note(effect),
    confirm: `Cancel the ${what}`,
    dismiss: "Keep it",
    send: () => post(path("cancel")),
    onSent: refresh,
  });
}
