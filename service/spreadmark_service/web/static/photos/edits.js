// Try to lose the mark: edit the marked photo, and read or trace the result.

import { blob, json, postForm } from "../api.js";
import { $, showRangeValues } from "../dom.js";
import { postPhoto } from "../jobs.js";
import { bitmapOf, draw, erase } from "../pictures.js";
import { Task, reveal } from "../task.js";
import { readingVerdict } from "./reading.js";
import { traceVerdict } from "./verdict.js";

const form = $("edit-form");
let marked;

/** Offer to edit a marked `file`, with its `key` or its `recipient`. */
export function offerEdits(copy) {
  marked = copy;
  $("edits").hidden = false;
}

export function withdrawEdits() {
  marked = undefined;
  Object.assign($("edits"), { hidden: true, open: false });
  task.withdraw();
}

const task = new Task(form, {
  doing: "Editing and reading…",

  async work({ shoot, camera, perspective, bend, ...edits }, run) {
    const { file, key, recipient } = marked;
    if (shoot) edits.camera = camera;
    if (Number(perspective)) edits.perspective = perspective;
    if (Number(bend)) edits.bend = bend;
    const image = await blob(postForm("photos/attack", { image: file, ...edits }, { signal: run.signal }));
    const found = await json(recipient ? postPhoto("trace", { image }, run) : postPhoto("decode", { image, key }, run));
    return { found, bitmap: await bitmapOf(image, run.signal) };
  },

  show({ found, bitmap }) {
    draw($("edited"), bitmap);
    const verdict = marked.recipient ? traceVerdict(found) : readingVerdict(found, "These edits were too much for a reading with the key alone.");
    $("edit-verdict").replaceChildren(verdict);
    reveal(verdict);
  },

  clear() {
    erase($("edited"));
    $("edit-verdict").replaceChildren();
  },
});

function editAgain() {
  $("camera-tilt").hidden = !form.shoot.checked;
  task.run();
}

$("edits").addEventListener("toggle", () => ($("edits").open ? task.run() : task.withdraw()));
form.addEventListener("change", editAgain);

for (const preset of form.querySelectorAll("[data-edit]")) {
  preset.addEventListener("click", () => {
    form.reset();
    for (const [name, value] of new URLSearchParams(preset.dataset.edit)) {
      Object.assign(form[name], form[name].type === "checkbox" ? { checked: true } : { value });
    }
    showRangeValues();
    editAgain();
  });
}
