// Starts each part of the page, and switches between its two views.

import { askForToken } from "./api.js";
import { $, showRangeValues } from "./dom.js";
import { openPaper } from "./paper.js";
import "./photos.js";

function showView() {
  const name = location.hash === "#paper" ? "paper" : "photos";
  for (const view of document.querySelectorAll("[data-view]")) {
    view.hidden = view.dataset.view !== name;
  }
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  }
  if (name === "paper") openPaper();
}

addEventListener("hashchange", showView);
addEventListener("input", showRangeValues);
// A file dropped beside its place would replace the page, and the work on it.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
$("token-open").addEventListener("click", () => askForToken("Needed only if the service has one."));
showRangeValues();
showView();
