// Who the coordinator takes the reader for.

import { get } from "./api.js";
import { el, patch } from "./dom.js";
import { note } from "./parts.js";
import { forgetToken } from "./token.js";

/** A viewer can start no study, so is not offered one. */
export async function showIdentity() {
  const me = await get("me").catch(() => null);
  const signOut = () => {
    forgetToken();
    location.reload();
  };
  patch(
    document.querySelector("#identity"),
    me?.name && [note(`${me.name}, ${me.role}`), el("button", { class: "plain", onclick: signOut }, "Sign out")],
  );
  document.querySelector('nav a[href="#/new"]').hidden = me?.role === "viewer";
}
