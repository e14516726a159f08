// Mark: the form, and which work it asks for.

import { $, counted, setValue } from "../dom.js";
import { Picker } from "../picker.js";
import { isDocument, previewOf, slowness } from "../pictures.js";
import { Problem } from "../problems.js";
import { serviceHas } from "../service.js";
import { Task, differ, eachOf, fieldsOf, reveal } from "../task.js";
import { showChosen } from "./chosen.js";
import { orderCopies } from "./copies.js";
import { keepKey, makeKey } from "./keys.js";
import { RecipientList } from "./list.js";
import { markPhoto, showOne, showSeveral, withdrawMarked } from "./marked.js";
import { samplePicture } from "./sample.js";

const MOST_BYTES = 64;
const form = $("mark-form");
let preview; // resolves once the chosen photos are shown
let noun = "photo"; // for one of the chosen files
let ordered; // the `inputs` of the latest copies, and their `panel`

const photos = new Picker($("mark-drop"), async () => {
  const { files } = photos;
  preview = showChosen(files);
  if (files.length > 1 && !form.text.value) turnToRecipients();
  const hasDocument = (await Promise.all(files.map(isDocument))).includes(true);
  if (files !== photos.files) return;
  noun = !hasDocument ? "photo" : files.length > 1 ? "file" : "document";
  arrange();
});
const list = new RecipientList($("mark-list"), turnToRecipients);

const task = new Task(form, {
  doing: "Marking…",
  uploads: true,
  inputs: () => ({ ...fieldsOf(form), images: photos.files, ...list.inputs }),

  /** Resolve to a function that shows the result, and returns where. */
  async work(inputs, run) {
    const { images, carries, text, key, strength, format, max_side } = inputs;
    const fields = { strength, format, max_side };
    if (!images.length) throw new Problem("Choose a photo first.", { field: "image" });
    if (carries === "text") {
      keepKey(key);
      return markNow(images, { ...fields, key, text: checkedMessage(text) }, run);
    }
    const recipients = await list.read({ toMark: true });
    run.signal.throwIfAborted();
    if (images.length === 1 && recipients.names.length === 1) return markNow(images, { ...fields, recipient: recipients.names[0] }, run);
    // A second click makes no second set of the same copies, unless the first went wrong.
    const isInHand = ordered?.panel.isConnected && !ordered.panel.querySelector(".error").textContent;
    if (!isInHand || differ(ordered.inputs, inputs)) ordered = { inputs, panel: orderCopies(images, recipients, fields, noun) };
    return () => ordered.panel;
  },

  show: (present) => reveal(present()),
  clear: withdrawMarked,
});

async function markNow(images, fields, run) {
  if (images.length > 1) {
    const copies = await eachOf(images, "Marking", run, (image) => markPhoto(image, fields, run), (image, error) => ({ image, failure: error.message }));
    return () => showSeveral(copies);
  }
  run.say(`Marking…${slowness(images)}`);
  const copy = await markPhoto(images[0], fields, run);
  run.say(`Marked. Preparing the comparison…${slowness(images)}`);
  const [bitmap] = await Promise.all([previewOf(copy.file, run.signal), preview]);
  return () => showOne(copy, bitmap);
}

const byteCount = (text) => new TextEncoder().encode(text).length;

function checkedMessage(text) {
  if (!text) throw new Problem("Enter a message, or mark the photo for a recipient.", { field: "text" });
  if (byteCount(text) <= MOST_BYTES) return text;
  throw new Problem(
    `The message takes ${byteCount(text)} bytes, and a photo holds ${MOST_BYTES}. Shorten it. ` +
      "A plain letter takes one byte, and other signs two to four.",
    { field: "text" },
  );
}

function turnToRecipients() {
  form.carries.value = "recipient";
  form.dispatchEvent(new Event("input"));
}

function arrange() {
  for (const field of form.querySelectorAll("[data-carries]")) field.hidden = field.dataset.carries !== form.carries.value;
  const bytes = byteCount(form.text.value);
  $("byte-count").textContent = `${bytes} of ${MOST_BYTES} bytes`;
  $("byte-count").classList.toggle("over", bytes > MOST_BYTES);
  const people = form.carries.value === "recipient" ? list.count : 0;
  const copies = photos.files.length * (people || 1);
  $("mark-submit").textContent = copies < 2 ? `Mark the ${noun}` : people ? `Make ${counted(copies, "copy", "copies")}` : `Mark the ${noun}s`;
}

form.addEventListener("input", arrange);
arrange();

$("use-sample").addEventListener("click", async () => {
  photos.set([await samplePicture()]);
  if (form.carries.value === "text" && !form.text.value) setValue(form.text, form.text.placeholder);
  if (form.carries.value === "recipient" && list.isEmpty) setValue(form.recipient, form.recipient.placeholder);
  if (form.carries.value === "text" && !form.key.value && !serviceHas("key")) makeKey(form.key);
  $("mark-submit").focus({ preventScroll: true });
  task.run();
});
