// Mark a photo, edit the copy, and read a mark from any file.

import { blob, json, postForm } from "./api.js";
import { $, dropZone, element, offerDownload, onSubmit, requireFile, showFacts, showRangeValues } from "./dom.js";
import { bitmapOf, draw } from "./pictures.js";
import { samplePicture } from "./sample.js";
import { showOnStage } from "./stage.js";

const MOST_BYTES = 64;
const [markForm, editForm, readForm] = ["mark", "edit", "read"].map((name) => $(`${name}-form`));
let marked; // the latest marked file, and its key
let chosen;

const choosePhoto = dropZone($("mark-drop"), async (file) => {
  chosen = file;
  $("edits").hidden = true;
  showOnStage();
  // If the file is no picture, marking it will say why.
  const bitmap = await bitmapOf(file).catch(() => undefined);
  if (chosen === file && $("edits").hidden) showOnStage(bitmap);
});

$("use-sample").addEventListener("click", async () => {
  choosePhoto(await samplePicture());
  markForm.text.value ||= "© 2026 Acme";
  markForm.key.value ||= "sample key";
  countBytes();
  markForm.querySelector(".primary").focus({ preventScroll: true });
  markForm.requestSubmit();
});

$("show-key").addEventListener("click", ({ target }) => {
  const hidden = markForm.key.type === "password";
  markForm.key.type = hidden ? "text" : "password";
  target.textContent = hidden ? "Hide" : "Show";
});

markForm.text.addEventListener("input", countBytes);
countBytes();

function countBytes() {
  const bytes = new TextEncoder().encode(markForm.text.value).length;
  $("byte-count").textContent = `${bytes} of ${MOST_BYTES} bytes`;
  $("byte-count").classList.toggle("over", bytes > MOST_BYTES);
}

onSubmit(markForm, async (fields, signal) => {
  const { image, key } = fields;
  requireFile(image);
  const started = (chosen ??= image);
  const reply = await postForm("photos/embed", fields, signal);
  const file = await reply.blob();
  const bitmaps = await Promise.all([bitmapOf(image, signal), bitmapOf(file, signal)]);
  if (chosen !== started) return;
  marked = { file, key };
  showOnStage(...bitmaps);
  const fact = (name) => Number(reply.headers.get(`Watermark-${name}`));
  showFacts($("mark-facts"), {
    PSNR: decibels(fact("PSNR")),
    Margin: decibels(fact("Margin-DB")),
    Pixels: `${fact("Width")} × ${fact("Height")}`,
    File: `${size(image)} → ${size(file)}`,
  });
  const [, extension] = reply.headers.get("Content-Disposition").match(/(\.\w+)"$/);
  offerDownload($("download"), file, `${image.name.replace(/\.\w+$/, "")}-marked${extension}`);
  $("edits").hidden = false;
  editForm.requestSubmit();
});

for (const preset of editForm.querySelectorAll("[data-edit]")) {
  preset.addEventListener("click", () => {
    editForm.reset();
    for (const [name, value] of new URLSearchParams(preset.dataset.edit)) editForm[name].value = value;
    showRangeValues();
    editForm.requestSubmit();
  });
}
editForm.addEventListener("change", () => editForm.requestSubmit());

onSubmit(editForm, async (edits, signal) => {
  const { file, key } = marked;
  const image = await blob(postForm("photos/attack", { image: file, ...edits }, signal));
  const reading = await json(postForm("photos/decode", { image, key }, signal));
  draw($("edited"), await bitmapOf(image, signal));
  showReading($("edit-verdict"), reading, "These edits were too much for it.");
});

dropZone($("read-drop"), () => {
  if (readForm.key.value || markForm.key.value) readForm.requestSubmit();
});

onSubmit(readForm, async ({ image, key }, signal) => {
  requireFile(image);
  $("read-verdict").className = "verdict";
  $("read-verdict").replaceChildren();
  const reading = await json(postForm("photos/decode", { image, key: key || markForm.key.value }, signal));
  showReading($("read-verdict"), reading, "It was never marked with this key, or too little of the mark is left.");
});

function showReading(box, { found, text, payload_hex, margin_db, geometry }, whyNot) {
  box.classList.toggle("found", found);
  if (!found) {
    box.replaceChildren(element("strong", "", "No mark"), element("p", "quiet", whyNot));
    return;
  }
  box.replaceChildren(
    element("strong", "", text === null ? "Mark found, in hexadecimal" : "Mark found"),
    element("p", "message", text ?? payload_hex),
    showFacts(element("dl", "facts"), {
      Margin: decibels(margin_db),
      Scale: `${Math.round(100 * geometry.scale)}%`,
      Rotation: `${Math.round(10 * geometry.rotation) / 10}°`,
      Mirrored: geometry.mirrored ? "Yes" : "No",
    }),
  );
}

const decibels = (value) => `${value.toFixed(1)} dB`;
const size = (file) => (file.size < 1e6 ? `${Math.ceil(file.size / 1e3)} kB` : `${(file.size / 1e6).toFixed(1)} MB`);
