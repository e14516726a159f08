// The photo before and after, and their difference.

import { $ } from "../dom.js";
import { amplify, draw } from "../pictures.js";

const GAIN = 20;
const [layers, tools] = [$("layers"), $("stage-tools")];
let differenceDrawn = false;

/** Show an original alone. Without one, show the invitation. */
export function showOriginal(bitmap) {
  $("stage-empty").hidden = Boolean(bitmap);
  $("stage").hidden = !bitmap;
  if (bitmap) {
    const { width, height } = draw($("before"), bitmap);
    layers.style.setProperty("--width", `${width}px`);
    layers.style.setProperty("--aspect", width / height);
  }
  showMarked();
}

/** Show a marked copy beside the original. Without one, leave the original alone. */
export function showMarked(bitmap) {
  tools.hidden = !bitmap || $("stage").hidden;
  differenceDrawn = false;
  if (bitmap) draw($("after"), bitmap);
  arrange();
}

function arrange() {
  layers.dataset.show = tools.hidden ? "original" : tools.querySelector("[name=view]:checked").value;
  layers.style.setProperty("--divider", `${$("divider").value}%`);
  $("stage").classList.toggle("actual-size", !tools.hidden && $("actual-size").checked);
  // It takes a pass over every pixel, so it waits until it is asked for.
  if (layers.dataset.show === "difference" && !differenceDrawn) {
    amplify($("difference"), $("after"), GAIN, $("before"));
    differenceDrawn = true;
  }
}

tools.addEventListener("input", arrange);
$("divider").addEventListener("input", arrange);
