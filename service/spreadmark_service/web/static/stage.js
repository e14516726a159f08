// The photo before and after, and their difference.

import { $ } from "./dom.js";
import { amplify, draw } from "./pictures.js";

const GAIN = 20;
const layers = $("layers");

/** Show an original alone, or beside its marked copy. With neither, show the invitation. */
export function showOnStage(original, marked) {
  $("stage-empty").hidden = Boolean(original);
  $("stage").hidden = !original;
  $("stage-tools").hidden = $("mark-summary").hidden = !marked;
  if (!original) return;
  const { width, height } = draw($("before"), original);
  layers.style.setProperty("--width", `${width}px`);
  layers.style.setProperty("--aspect", width / height);
  if (marked) amplify($("difference"), draw($("after"), marked), GAIN, $("before"));
  arrange();
}

function arrange() {
  const tools = $("stage-tools");
  layers.dataset.show = tools.hidden ? "original" : tools.querySelector("[name=view]:checked").value;
  layers.style.setProperty("--divider", `${$("divider").value}%`);
  $("stage").classList.toggle("actual-size", !tools.hidden && $("actual-size").checked);
}

$("stage-tools").addEventListener("input", arrange);
$("divider").addEventListener("input", arrange);
