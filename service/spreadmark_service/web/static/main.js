// Starts each part of the page.

import { askForToken } from "./api.js";
import { $, showRangeValues } from "./dom.js";
import "./paper/trial.js";
import "./paper/natural.js";
import "./paper/simulation.js";
import "./photos/mark.js";
import "./photos/read.js";
import "./photos/sent.js";
import "./photos/trace.js";
import { showView } from "./views.js";

// A double click acts once, even if its first click has finished, or has moved another button there.
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button:not(.link), .button")) return;
  event.preventDefault();
  event.stopPropagation();
}

addEventListener("click", ignoreSecondClick, { capture: true });
addEventListener("hashchange", showView);
addEventListener("input", showRangeValues);
$("token-open").addEventListener("click", () => askForToken("Needed only if the service has one."));
showRangeValues();
showView();
