// The photo before and after, and their difference.

import { $ } from "../dom.js";
import { amplify, draw, drawPart } from "../pictures.js";

const GAIN = 20;
const FITTED_PIXELS = 2048 * 2048;
const [stage, layers, tools] = [$("stage"), $("layers"), $("stage-tools")];
let original;
let marked;
let differenceDrawn = false;

/** Show an original alone. Without one, show nothing. */
export function showOriginal(bitmap) {
  original?.close();
  original = bitmap;
  stage.hidden = !bitmap;
  showMarked();
}

/** Show a marked copy beside the original. Without one, leave the original alone. */
export function showMarked(bitmap) {
  marked?.close();
  marked = bitmap;
  tools.hidden = !(original && marked);
  // The difference from a copy that was shrunk would show the shrinking, and not the mark.
  const isResized = !tools.hidden && marked.width !== original.width;
  const [compare, difference] = tools.querySelectorAll("[name=view]");
  difference.parentElement.hidden = isResized;
  if (isResized) compare.checked = true;
  paint();
}

function paint() {
  if (!original) return;
  const { width, height } = marked ?? original;
  const isActual = marked && $("actual-size").checked;
  stage.classList.toggle("actual-size", Boolean(isActual));
  stage.style.setProperty("--width", `${width}px`);
  stage.style.setProperty("--aspect", width / height);
  // No canvas holds all of a large photo, so at actual size they hold only the part in view.
  const part = {
    left: Math.round(stage.scrollLeft),
    top: Math.round(stage.scrollTop),
    width: Math.min(width, stage.clientWidth),
    height: Math.min(height, stage.clientHeight),
  };
  if (isActual && !part.width) return;
  stage.style.setProperty("--part-width", `${part.width}px`);
  for (const [id, bitmap] of [["before", original], ["after", marked]]) {
    if (isActual) drawPart($(id), bitmap, part, bitmap.width / width);
    else if (bitmap) draw($(id), bitmap, FITTED_PIXELS);
  }
  differenceDrawn = false;
  arrange();
}

function arrange() {
  layers.dataset.show = tools.hidden ? "original" : tools.querySelector("[name=view]:checked").value;
  layers.style.setProperty("--divider", `${$("divider").value}%`);
  // It takes a pass over every pixel, so it waits until it is asked for.
  if (layers.dataset.show === "difference" && !differenceDrawn) {
    amplify($("difference"), $("after"), GAIN, $("before"));
    differenceDrawn = true;
  }
}

const followView = () => stage.classList.contains("actual-size") && paint();

tools.addEventListener("input", ({ target }) => (target === $("actual-size") ? paint() : arrange()));
$("divider").addEventListener("input", arrange);
stage.addEventListener("scroll", followView);
new ResizeObserver(followView).observe(stage);
