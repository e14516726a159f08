// Read: the marks in one or more copies, with the original if there is one.

import { json } from "../api.js";
import { $, element, isolated } from "../dom.js";
import { postPhoto } from "../jobs.js";
import { Collection, Picker } from "../picker.js";
import { ROUGHLY, previewOf, thumbnail } from "../pictures.js";
import { Problem } from "../problems.js";
import { serviceHas } from "../service.js";
import { Task, eachOf, fieldsOf, reveal } from "../task.js";
import { mayBeRecipient, readingVerdict } from "./reading.js";
import { traceButton } from "./trace.js";

const WHY_NOT = "It was never marked with this key, or too little of the mark is left.";
const form = $("read-form");

const copies = new Picker($("read-drop"), (file) => file && (form.key.value || serviceHas("key")) && task.run());
const originals = new Collection($("read-original"));

const task = new Task(form, {
  doing: "Reading…",
  uploads: true,
  inputs: () => ({ ...fieldsOf(form), files: copies.files, original: originals.files }),

  async work({ files, ...fields }, run) {
    if (!files.length) throw new Problem("Choose a copy to read first.", { field: "image" });
    const refusal = (_, error) => [element("div", "verdict doubtful", element("strong", "", "Not read"), element("p", "", error.message))];
    const parts = await eachOf(files, "Reading", run, (file) => read(file, fields, run), refusal);
    return files.map((file, index) => element("article", "entry", element("h2", "", isolated(file.name)), ...parts[index]));
  },

  show(entries) {
    $("read-verdict").replaceChildren(...entries);
    reveal($("read-verdict"));
  },

  clear: () => $("read-verdict").replaceChildren(),
});

/** Resolve to a file's verdict and its picture. */
async function read(file, fields, run) {
  const reading = await json(postPhoto("decode", { image: file, ...fields }, run));
  const verdict = readingVerdict(reading, WHY_NOT);
  if (reading.marks.some(mayBeRecipient)) verdict.append(traceButton({ file, ...fields }));
  const bitmap = await previewOf(file, run.signal, ROUGHLY);
  if (!bitmap) return [verdict];
  const boxes = fields.all_marks ? reading.marks.map(({ box }, index) => outline(box, index + 1, bitmap)) : [];
  const picture = element("div", "boxed", thumbnail(bitmap, "The copy"), ...boxes);
  bitmap.close();
  return [verdict, element("div", "frame", picture)];
}

function outline([left, top, right, bottom], number, { width, height }) {
  const box = element("span", "box", element("b", "", String(number)));
  const shares = [top / height, 1 - right / width, 1 - bottom / height, left / width];
  box.style.inset = shares.map((share) => `${100 * Math.max(0, share)}%`).join(" ");
  return box;
}
