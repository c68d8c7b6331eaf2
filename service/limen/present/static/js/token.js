// The user's token, or the coordinator's. It is kept for this tab only, and never put in an address.

import { el } from "./dom.js";

const KEY = "limen.token";
let asking = null;

export const storedToken = () => sessionStorage.getItem(KEY);

export const forgetToken = () => sessionStorage.removeItem(KEY);

/** Resolves when the prompt closes. Requests that are refused together share one prompt. */
export function askForToken() {
  asking ??= new Promise(prompt).then(() => {
    asking = null;
    dispatchEvent(new Event("limen-token"));
  });
  return asking;
}

function prompt(done) {
  // A header carries printable ASCII only.
  const input = el("input", { type: "password", required: true, pattern: "[ -~]+" });
  const store = () => sessionStorage.setItem(KEY, input.value.trim());
  const dialog = el(
    "dialog",
    { "aria-labelledby": "token-title", closedby: "none" },
    el(
      "form",
      { method: "dialog", class: "stack", onsubmit: store },
      el("h2", { id: "token-title" }, "Sign in"),
      el(
        "p",
        { class: "muted" },
        "Give the token that ",
        el("code", {}, "limen user add"),
        " printed for you, or the ",
        el("code", {}, "LIMEN_TOKEN"),
        " that the coordinator was started with.",
      ),
      el("label", { class: "field" }, "Token", input),
      storedToken() && el("p", { class: "problem", role: "alert" }, "That token was not accepted."),
      el("div", { class: "buttons" }, el("button", { class: "primary" }, "Continue")),
    ),
  );
  dialog.addEventListener("close", () => done(dialog.remove()));
  document.body.append(dialog);
  dialog.showModal();
}
