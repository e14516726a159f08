// Photos that are marked while the user waits: one, or several with one message.

import { $, counted, element, isolated, offerDownload, quoted, sizeInWords, withdrawDownload } from "../dom.js";
import { postPhoto } from "../jobs.js";
import { offerEdits, withdrawEdits } from "./edits.js";
import { callsForCare, noticeBoxes, noticesFor } from "./notices.js";
import { keep, markedFile, sendCopy } from "./register.js";
import { showMarked } from "./stage.js";

/** Resolve to a marked `file`, its `name`, its `notices` and its `facts` in words. */
export async function markPhoto(image, fields, run) {
  const { signal } = run;
  const reply = await (fields.recipient ? sendCopy((await keep(image, { signal })).id, fields, { signal }) : postPhoto("embed", { image, ...fields }, run));
  const { file, name } = await markedFile(reply, image, fields.recipient);
  const fact = (name) => reply.headers.get(`Watermark-${name}`);
  const codes = fact("Notices")?.split(/\s*,\s*/) ?? [];
  const isDocument = codes.includes("text_not_marked");
  const facts = [
    "Read back and checked",
    fields.strength,
    isDocument ? `${counted(Number(fact("Pictures-Marked")), "picture")} marked` : `${fact("Width")} × ${fact("Height")}`,
    `${sizeInWords(image.size)} → ${sizeInWords(file.size)}`,
    fact("Key-Name") && `the service’s key “${decodeURIComponent(fact("Key-Name"))}”`,
  ];
  return {
    ...fields,
    image,
    file,
    name,
    isDocument,
    facts: facts.filter(Boolean).join(" · "),
    notices: await noticesFor(codes, signal),
  };
}

/** Show a marked photo beside its original, and return where. */
export function showOne({ file, name, isDocument, facts, notices, text, recipient, key }, bitmap) {
  $("mark-facts").replaceChildren(
    element("strong", "", recipient ? "Marked for " : "Marked with ", ...quoted(recipient ?? text)),
    element("p", "quiet", facts),
  );
  $("mark-notices").replaceChildren(...noticeBoxes(notices));
  offerDownload($("download"), file, name);
  $("single-kept").hidden = !recipient;
  $("mark-summary").classList.toggle("doubtful", callsForCare(notices));
  $("mark-summary").hidden = false;
  showMarked(bitmap);
  if (!isDocument) offerEdits({ file, key, recipient });
  return $("mark-summary");
}

/** List marked photos, and those with a `failure`, and return where. */
export function showSeveral(copies) {
  const row = ({ image, failure, file, name, facts, notices = [] }) => {
    const link = file && element("a", "button primary", "Download");
    if (link) offerDownload(Object.assign(link, { ariaLabel: `Download ${name}` }), file, name);
    const about = element("div", "grow", element("strong", "", isolated(image.name)), element("p", "quiet", facts ?? `Not marked. ${failure}`));
    return element("div", failure || callsForCare(notices) ? "outcome doubtful" : "outcome", element("div", "toolbar", about, link), ...noticeBoxes(notices));
  };
  $("mark-several").replaceChildren(...copies.map(row));
  return $("mark-several");
}

export function withdrawMarked() {
  $("mark-summary").hidden = true;
  [$("download"), ...$("mark-several").querySelectorAll("a")].forEach(withdrawDownload);
  for (const id of ["mark-facts", "mark-notices", "mark-several"]) $(id).replaceChildren();
  showMarked();
  withdrawEdits();
}
