// Trace: from a leaked copy and a list of recipients to the names of those whose copies it came from.

import { blob, json, postForm } from "../api.js";
import { $, button, counted, element, setValue } from "../dom.js";
import { postPhoto } from "../jobs.js";
import { Picker } from "../picker.js";
import { ROUGHLY, fromBase64, previewOf, thumbnail } from "../pictures.js";
import { Problem } from "../problems.js";
import { Task, fieldsOf, reveal, showError } from "../task.js";
import { openViewOf } from "../views.js";
import { makeKey } from "./keys.js";
import { listedNames, setList } from "./list.js";
import { samplePicture } from "./sample.js";

// Smaller chances are told as the first of these: other doubts matter more by then.
const ODDS = [[1e-9, "a billion"], [1e-8, "100 million"], [1e-7, "ten million"], [1e-6, "a million"]];
const EXAMPLE = { recipients: 40, leaker: 17, edits: { rotate: 8, crop: 0.6, scale: 0.7, jpeg_quality: 70 } };
const form = $("trace-form");

const copy = new Picker($("trace-drop"));
const original = new Picker($("trace-original"));

const task = new Task(form, {
  doing: "Tracing…",
  inputs: () => ({ ...fieldsOf(form), image: copy.file, original: original.file }),

  async work({ image, original, key }, run) {
    if (!image) throw new Problem("Choose the leaked copy first.", { field: "image" });
    const names = listedNames();
    const fields = { image, original, key, recipients: names.join("\n"), include_aligned: true };
    const trace = await json(postPhoto("trace", fields, run));
    const aligned = trace.same_picture && trace.aligned_image && fromBase64(trace.aligned_image);
    const figures = await Promise.all([
      figureOf(original, "The original", run.signal),
      aligned ? figureOf(aligned, "The copy, lined up with it", run.signal) : figureOf(image, "The copy", run.signal),
    ]);
    return { trace, listed: names.length, figures: figures.filter(Boolean) };
  },

  show({ trace, listed, figures }) {
    $("trace-verdict").replaceChildren(trace.matches.length ? matchVerdict(trace, listed) : nobodyVerdict(trace, listed));
    $("trace-pictures").replaceChildren(...figures);
    $("trace-limits").hidden = !trace.matches.length;
    reveal($("trace-verdict"));
  },

  clear() {
    $("trace-verdict").replaceChildren();
    $("trace-pictures").replaceChildren();
    $("trace-limits").hidden = true;
  },
});

async function figureOf(file, caption, signal) {
  const bitmap = await previewOf(file, signal, ROUGHLY);
  return bitmap && element("figure", "", thumbnail(bitmap, caption), element("figcaption", "", caption));
}

function matchVerdict({ matches, same_picture }, listed) {
  const several = matches.length > 1;
  const [, odds] = ODDS.find(([limit]) => matches.every(({ chance }) => chance <= limit)) ?? ODDS.at(-1);
  return element(
    "div",
    "verdict found",
    element("strong", "", several ? `This carries the marks of ${matches.length} recipients` : "This is the copy that was marked for"),
    element(several ? "ol" : "ul", "marks", ...matches.map(({ recipient }) => element("li", "", element("p", "message", recipient)))),
    several && element("p", "", "That happens when copies are blended or pieced together, or a marked copy is marked again. The clearest mark comes first."),
    element("p", "", `With ${counted(listed, "name")} on your list, the chance that an innocent one would match this well is less than one in ${odds}.`),
    element(
      "p",
      same_picture ? "quiet" : "caution",
      same_picture
        ? "The copy shows the same picture as your original."
        : "Add the original before you act on this. Without it, a mark that was moved here from another picture cannot be told from a true one.",
    ),
  );
}

function nobodyVerdict({ same_picture, marked }, listed) {
  if (same_picture === false) {
    return element(
      "div",
      "verdict doubtful",
      element("strong", "", "Nobody is named: the copy does not match the original"),
      element("p", "", "It shows another picture, or too little of this one to be sure. Check that the original is the one that was marked, and is cropped as it was then."),
      marked && element("p", "", "The copy does carry a mark made with your key. If you never marked this picture, someone moved the mark here, and it says nothing about its recipient."),
    );
  }
  const worn = same_picture ? "Look for a larger or cleaner copy." : "Adding the original helps most.";
  const causes = [
    !marked && "The copy was marked with another key, or never marked.",
    "Its recipient is missing from the list, or is spelt differently there.",
    marked && "It carries a message, not a recipient. Read shows the message.",
    `Too little of the mark is left. ${worn}`,
  ];
  return element(
    "div",
    "verdict",
    element("strong", "", `No match on your list of ${counted(listed, "name")}`),
    marked && element("p", "", "The copy does carry a mark made with your key."),
    element("p", "", "This clears nobody. Any of these may be the cause:"),
    element("ul", "quiet", ...causes.map((cause) => cause && element("li", "", cause))),
  );
}

/** Return a button that brings a copy to Trace, with what else is known of it. */
export function traceButton(known) {
  return button("Trace this copy", () => start(known));
}

function start({ file, original: originalFile, key, recipient }) {
  openViewOf(form);
  copy.set([file]);
  original.set(originalFile ? [originalFile] : []);
  setValue(form.key, key);
  if (recipient && !form.recipients.value) setList(recipient);
  if (!form.recipients.value) return form.recipients.focus();
  form.querySelector(".primary").focus({ preventScroll: true });
  task.run();
}

// The example fills the form, so it is offered only while there is nothing to lose.
const isBlank = () => !(copy.file || original.file || form.recipients.value);
form.addEventListener("input", () => ($("trace-example").hidden = !isBlank()));

$("trace-example").addEventListener("click", async ({ target }) => {
  target.disabled = true;
  try {
    if (!form.key.value) makeKey(form.key);
    const [image, key] = [await samplePicture(), form.key.value];
    const marked = await blob(postForm("photos/embed", { image, key, recipient: `Recipient ${EXAMPLE.leaker}`, strength: "invisible" }));
    const leaked = await blob(postForm("photos/attack", { image: marked, ...EXAMPLE.edits }));
    if (!isBlank() || form.key.value !== key) return;
    setList(Array.from({ length: EXAMPLE.recipients }, (_, index) => `Recipient ${index + 1}`).join("\n"));
    start({ file: new File([leaked], "leaked.jpg"), original: image, key });
  } catch (error) {
    showError(form, error);
  } finally {
    target.disabled = false;
  }
});
