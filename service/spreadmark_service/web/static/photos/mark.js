// Mark: a photo, with a message or for a recipient.

import { call, json } from "../api.js";
import { $, element, isolated, offerDownload, setValue, withdrawDownload } from "../dom.js";
import { postPhoto } from "../jobs.js";
import { Picker } from "../picker.js";
import { previewOf } from "../pictures.js";
import { Problem } from "../problems.js";
import { Task, fieldsOf, reveal, showError } from "../task.js";
import { offerEdits, withdrawEdits } from "./edits.js";
import { keepKey, makeKey } from "./keys.js";
import { labelOf, stemOf } from "./names.js";
import { samplePicture } from "./sample.js";
import { showMarked, showOriginal } from "./stage.js";

const MOST_BYTES = 64;
const form = $("mark-form");
let preview; // resolves once the chosen photo is on the stage

const photo = new Picker($("mark-drop"), (file) => {
  showOriginal();
  // If the file is no picture, marking it will say why.
  preview = Promise.resolve(previewOf(file)).then((bitmap) => photo.file === file && showOriginal(bitmap));
});

const task = new Task(form, {
  doing: "Marking…",
  inputs: () => ({ ...fieldsOf(form), image: photo.file }),

  async work({ carries, text, recipient, ...fields }, run) {
    if (!fields.image) throw new Problem("Choose a photo first.", { field: "image" });
    const carried = carries === "text" ? { text: checkedMessage(text) } : { recipient: checkedRecipient(recipient) };
    keepKey(fields.key);
    const reply = await postPhoto("embed", { ...fields, ...carried }, run);
    const file = await reply.blob();
    const [bitmap, notices] = await Promise.all([previewOf(file, run.signal), noticesOf(reply, run.signal), preview]);
    return { file, bitmap, notices, headers: reply.headers, label: carried.recipient && (await labelOf(carried.recipient)), ...carried };
  },

  show({ file, bitmap, notices, headers, label, text, recipient }, { image, key, strength }) {
    const [, extension] = headers.get("Content-Disposition").match(/(\.\w+)"$/);
    const pixels = `${headers.get("Watermark-Width")} × ${headers.get("Watermark-Height")}`;
    $("mark-facts").replaceChildren(
      element("strong", "", recipient ? "Marked for " : "Marked with ", "“", isolated(recipient ?? text), "”"),
      element("p", "quiet", `Read back and checked · ${strength} · ${pixels} · ${sizeOf(image)} → ${sizeOf(file)}`),
    );
    $("mark-notices").hidden = !notices.length;
    $("mark-notices").lastChild.replaceChildren(...notices.map((sentence) => element("li", "", sentence)));
    offerDownload($("download"), file, `${stemOf(image)}-marked${label ? `-${label}` : ""}${extension}`);
    $("mark-summary").hidden = false;
    showMarked(bitmap);
    reveal($("mark-summary"));
    offerEdits({ file, key, recipient, original: image });
  },

  clear() {
    $("mark-summary").hidden = true;
    $("mark-facts").replaceChildren();
    withdrawDownload($("download"));
    showMarked();
    withdrawEdits();
  },
});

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

function checkedRecipient(name) {
  if (!name.trim()) throw new Problem("Enter the recipient’s name or address.", { field: "recipient" });
  return name.trim();
}

/** Resolve to a sentence for each thing that the file lost or had changed. */
async function noticesOf(reply, signal) {
  const codes = reply.headers.get("Watermark-Notices")?.split(/\s*,\s*/);
  if (!codes) return [];
  // The marked file is worth more than the sentences, so their failure does not lose it.
  const { notices } = await json(call("photos/notices", { signal })).catch(() => ({ notices: [] }));
  return codes.map((code) => notices.find((notice) => notice.code === code)?.sentence ?? code.replaceAll("_", " "));
}

const sizeOf = ({ size }) => (size < 1e6 ? `${Math.ceil(size / 1e3)} kB` : `${(size / 1e6).toFixed(1)} MB`);

function arrange() {
  for (const field of form.querySelectorAll("[data-carries]")) field.hidden = field.dataset.carries !== form.carries.value;
  const bytes = byteCount(form.text.value);
  $("byte-count").textContent = `${bytes} of ${MOST_BYTES} bytes`;
  $("byte-count").classList.toggle("over", bytes > MOST_BYTES);
}

form.addEventListener("input", arrange);
arrange();

// The browser would join the lines, and the photo be marked for one recipient who does not exist.
form.recipient.addEventListener("paste", (event) => {
  if (!/[\r\n]/.test(event.clipboardData.getData("text/plain").trim())) return;
  event.preventDefault();
  const advice = "Give one recipient at a time here. The command spreadmark mark --recipients takes a whole list.";
  showError(form, new Problem(`That was several lines, so nothing was pasted. ${advice}`, { field: "recipient" }));
});

$("use-sample").addEventListener("click", async () => {
  photo.set([await samplePicture()]);
  const carried = form[form.carries.value];
  if (!carried.value) setValue(carried, carried.placeholder);
  if (!form.key.value) makeKey(form.key);
  form.querySelector(".primary").focus({ preventScroll: true });
  task.run();
});
