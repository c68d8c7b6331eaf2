// Showing the view that the address names.

import { el } from "./dom.js";
import { showIdentity } from "./identity.js";
import { showCluster } from "./views/cluster.js";
import { showCompare } from "./views/compare.js";
import { showList } from "./views/list.js";
import { showStudy } from "./views/study.js";
import { showSubmit } from "./views/submit.js";

const ROUTES = [
  [/^#\/studies\/([\w-]+)/, showStudy],
  [/^#\/compare\/([\w,-]*)/, showCompare],
  [/^#\/new\/?([\w-]*)/, showSubmit],
  [/^#\/cluster/, showCluster],
  [/^/, showList],
];
const main = document.querySelector("main");
let leaving = new AbortController();

/** A view gets a root of its own, so an answer that comes after the user left changes nothing. */
function route() {
  leaving.abort();
  leaving = new AbortController();
  const [pattern, show] = ROUTES.find(([pattern]) => pattern.test(location.hash));
  const root = el("div", { class: "view" });
  main.replaceChildren(root);
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === (location.hash.split("?")[0] || "#/") ? "page" : null;
  }
  show(root, leaving.signal, location.hash.match(pattern)[1]);
}

addEventListener("hashchange", () => {
  route();
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
});
route();
showIdentity();
// A new token may be another user's.
addEventListener("limen-token", showIdentity);
