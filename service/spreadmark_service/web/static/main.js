// Starts each part of the page.

import { askForToken } from "./api.js";
import { $, showRangeValues } from "./dom.js";
import "./paper/trial.js";
import "./paper/natural.js";
import "./paper/simulation.js";
import "./photos/mark.js";
import "./photos/read.js";
import "./photos/trace.js";
import { showView } from "./views.js";

addEventListener("hashchange", showView);
addEventListener("input", showRangeValues);
$("token-open").addEventListener("click", () => askForToken("Needed only if the service has one."));
showRangeValues();
showView();
