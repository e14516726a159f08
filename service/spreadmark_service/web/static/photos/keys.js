// The key fields. A key lives in its field only: never in an address, and never in storage.

import { $, setValue } from "../dom.js";

// 32 signs, without those that are misread. 26 of them hold 130 bits.
const ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz";
const KEY_LENGTH = 26;
const fields = ["mark", "read", "trace"].map((view) => $(`${view}-key`));
const [markKey] = fields;
const kept = []; // the keys that Undo goes back through: those that were typed, copied or marked with
const madeHere = new Set();
const unsaved = new Set();

/** Put a new key in a field, and show it. */
export function makeKey(field) {
  // Unlike the rest of `crypto`, this is there on plain http too.
  const bytes = crypto.getRandomValues(new Uint8Array(KEY_LENGTH));
  const key = Array.from(bytes, (byte) => ALPHABET[byte % ALPHABET.length]).join("");
  madeHere.add(key);
  unsaved.add(key);
  setValue(field, key);
  setShown(field, true);
}

/** Let Undo bring a key back, whatever takes its place. */
export function keepKey(key) {
  if (key && !kept.includes(key)) kept.push(key);
}

// It goes round, so that Undo itself loses no key.
const keyToUndoTo = () => kept.at(Math.max(kept.indexOf(markKey.value), 0) - 1);

function setShown(field, shown) {
  field.type = shown ? "text" : "password";
  field.parentElement.querySelector("[data-show]").textContent = shown ? "Hide" : "Show";
}

function caution(field) {
  const isNew = unsaved.has(field.value) && "This key is new, and is stored nowhere. Save it before you send out a copy.";
  const isPadded = field.value !== field.value.trim() && "The key starts or ends with a space, which counts as part of it.";
  field.parentElement.querySelector(".caution").textContent = isNew || isPadded || "";
}

function keepUnlessMadeHere() {
  if (!madeHere.has(markKey.value)) keepKey(markKey.value);
}

fields.forEach((field, index) => {
  let before = field.value;
  field.parentElement.querySelector("[data-show]").addEventListener("click", () => setShown(field, field.type === "password"));
  field.addEventListener("input", () => {
    caution(field);
    // Read and Trace follow the key before them, until they are given another.
    const next = fields[index + 1];
    if (next && [before, ""].includes(next.value)) setValue(next, field.value);
    before = field.value;
  });
});

markKey.addEventListener("input", () => {
  $("undo-key").hidden = [undefined, markKey.value].includes(keyToUndoTo());
  $("copy-key").hidden = !markKey.value;
  $("copy-key").textContent = "Copy";
});

markKey.addEventListener("copy", () => {
  keepKey(markKey.value);
  unsaved.delete(markKey.value);
  fields.forEach(caution);
});

$("make-key").addEventListener("click", () => {
  keepUnlessMadeHere();
  makeKey(markKey);
});

$("undo-key").addEventListener("click", () => {
  const key = keyToUndoTo();
  keepUnlessMadeHere();
  setShown(markKey, madeHere.has(key));
  setValue(markKey, key);
  markKey.focus();
});

$("copy-key").addEventListener("click", () => {
  // `navigator.clipboard` is missing on plain http, and a password field cannot be copied from.
  setShown(markKey, true);
  markKey.select();
  if (document.execCommand("copy")) $("copy-key").textContent = "Copied";
});
