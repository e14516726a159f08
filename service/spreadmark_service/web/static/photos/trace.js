// Trace: from a leaked copy to the names of those whose copies it came from, by the register or by a list.

import { blob, json, postForm } from "../api.js";
import { $, button, counted, dateInWords, element, isolated, offerDownload, setValue, someOf, withdrawDownload } from "../dom.js";
import { postPhoto } from "../jobs.js";
import { Collection, Picker } from "../picker.js";
import { ROUGHLY, fromBase64, previewOf, slowness, thumbnail } from "../pictures.js";
import { Problem } from "../problems.js";
import { Task, fieldsOf, reveal, showError } from "../task.js";
import { openViewOf } from "../views.js";
import { RecipientList } from "./list.js";
import { stemOf } from "./names.js";
import { fingerprintsOf, isRecord, openRecord } from "./record.js";
import { keep, sendCopy } from "./register.js";
import { samplePicture } from "./sample.js";
import { traceVerdict } from "./verdict.js";

const EXAMPLE = { recipient: "Example recipient", edits: { rotate: 8, crop: 0.6, scale: 0.7, jpeg_quality: 70 } };
const form = $("trace-form");
const byList = $("trace-by-list");
let record; // the one that is open

const copy = new Picker($("trace-drop"));
const originals = new Collection($("trace-original"), compareWithRecord);
const recordFile = new Picker($("trace-record"), open, { fits: isRecord, replacesNothing: () => list.isEmpty });
const list = new RecipientList($("list"));

const task = new Task(form, {
  doing: "Tracing…",
  uploads: true,
  inputs: () => ({ image: copy.file, ...(byList.open && { ...fieldsOf(form), original: originals.files, ...list.inputs }) }),

  async work({ image, original = [], archive, key }, run) {
    if (!image) throw new Problem("Choose the leaked copy first.", { field: "image" });
    const usesList = byList.open && (!list.isEmpty || key || archive || original.length);
    const { text, column, header } = usesList ? await list.read() : {};
    run.say(`Tracing…${slowness([image, ...original])}`);
    const fields = { image, original, archive, key, recipients: text, include_aligned: true, include_report: true, report_column: column, report_header: header };
    const trace = await json(postPhoto("trace", fields, run));
    const aligned = trace.same_picture && trace.aligned_image && fromBase64(trace.aligned_image);
    const shown = original.length === 1 && !archive ? original : original.filter(({ name }) => name === trace.original_name);
    const figures = await Promise.all([
      shown.length === 1 && figureOf(shown[0], "The original", run.signal),
      aligned ? figureOf(aligned, "The copy, lined up with its original", run.signal) : figureOf(image, "The copy", run.signal),
    ]);
    return { trace, figures: figures.filter(Boolean) };
  },

  show({ trace, figures }, { image }) {
    $("trace-verdict").replaceChildren(traceVerdict(trace));
    $("trace-pictures").replaceChildren(...figures);
    offerDownload($("save-report"), new Blob([trace.report_html], { type: "text/html" }), `${stemOf(image)}-report.html`);
    $("trace-report").hidden = false;
    $("trace-limits").hidden = !trace.found;
    reveal($("trace-verdict"));
  },

  clear() {
    $("trace-verdict").replaceChildren();
    $("trace-pictures").replaceChildren();
    withdrawDownload($("save-report"));
    $("trace-report").hidden = $("trace-limits").hidden = true;
  },
});

async function figureOf(file, caption, signal) {
  const bitmap = await previewOf(file, signal, ROUGHLY);
  return bitmap && element("figure", "", thumbnail(bitmap, caption), element("figcaption", "", caption));
}

async function open(file) {
  record = undefined;
  compareWithRecord();
  if (!file) return;
  try {
    const opened = await openRecord(file);
    if (recordFile.file !== file) return;
    record = opened;
  } catch (error) {
    if (recordFile.file !== file) return;
    recordFile.set([]);
    return showError(form, error);
  }
  setValue(form.key, record.key ?? "");
  list.set(record.recipients);
  compareWithRecord();
}

/** Say which photos the record is of, and whether the originals are those very files. */
async function compareWithRecord() {
  const [compared, { files }] = [record, originals];
  $("record-summary").replaceChildren();
  if (!compared) return;
  const given = await fingerprintsOf(files).catch(() => []);
  if (compared !== record || files !== originals.files) return;
  const notAmong = (some, others) => some.filter(({ sha256 }) => !others.some((other) => other.sha256 === sha256)).map(({ name }) => name);
  const [missing, foreign] = [notAmong(record.photos, given), notAmong(given, record.photos)];
  $("record-summary").replaceChildren(
    `${counted(record.photos.length, "photo")}, marked on ${dateInWords(record.made)}. `,
    ...(missing.length ? ["Originals not yet added: ", isolated(someOf(missing)), ". "] : ["You added the very files that were marked. "]),
    foreign.length ? element("span", "caution", "Not in the record, or changed since: ", isolated(someOf(foreign)), ".") : "",
  );
}

/** Return a button that brings a copy to Trace, with what else is known of it. */
export function traceButton(known) {
  return button("Trace this copy", () => start(known));
}

function start({ file, original = [], archive, key = "" }) {
  openViewOf(form);
  copy.set([file]);
  originals.set(original);
  form.archive.checked = Boolean(archive);
  if (key || !list.isEmpty) setValue(form.key, key);
  // The register knows only the service's own keys.
  byList.open = Boolean(key) || !list.isEmpty;
  if (key && list.isEmpty) return form.recipients.focus();
  form.querySelector(".primary").focus({ preventScroll: true });
  task.run();
}

byList.addEventListener("toggle", () => form.dispatchEvent(new Event("input")));

// The example fills the form, so it is offered only while there is nothing to lose.
const isBlank = () => !copy.file && !originals.file && list.isEmpty;
form.addEventListener("input", () => ($("trace-example").parentElement.hidden = !isBlank()));

$("trace-example").addEventListener("click", async ({ target }) => {
  target.disabled = true;
  try {
    const { id } = await keep(await samplePicture());
    const marked = await blob(sendCopy(id, { recipient: EXAMPLE.recipient }));
    const leaked = await blob(postForm("photos/attack", { image: marked, ...EXAMPLE.edits }));
    if (isBlank()) start({ file: new File([leaked], "leaked.jpg") });
  } catch (error) {
    showError(form, error);
  } finally {
    target.disabled = false;
  }
});
