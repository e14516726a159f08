// The key fields. A key lives in its field only: never in an address, and never in storage.

import { $, setValue } from "../dom.js";

// 32 signs, without those that are misread. 26 of them hold 130 bits.
const ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz";
const KEY_LENGTH = 26;
const fields = ["mark", "read", "trace"].map((view) => $(`${view}-key`));
const [markKey] = fields;
let replaced = "";

/** Put a new key in a field, and show it. */
export function makeKey(field) {
  // Unlike the rest of `crypto`, this is there on plain http too.
  const bytes = crypto.getRandomValues(new Uint8Array(KEY_LENGTH));
  setValue(field, Array.from(bytes, (byte) => ALPHABET[byte % ALPHABET.length]).join(""));
  setShown(field, true);
  caution(field, "This key is new, and is stored nowhere. Save it before you send out a copy.");
}

function setShown(field, shown) {
  field.type = shown ? "text" : "password";
  field.parentElement.querySelector("[data-show]").textContent = shown ? "Hide" : "Show";
}

function caution(field, words) {
  field.parentElement.querySelector(".caution").textContent = words;
}

fields.forEach((field, index) => {
  let before = field.value;
  field.parentElement.querySelector("[data-show]").addEventListener("click", () => setShown(field, field.type === "password"));
  field.addEventListener("input", () => {
    caution(field, field.value === field.value.trim() ? "" : "The key starts or ends with a space, which counts as part of it.");
    // Read and Trace follow the key before them, until they are given another.
    const next = fields[index + 1];
    if (next && [before, ""].includes(next.value)) setValue(next, field.value);
    before = field.value;
  });
});

markKey.addEventListener("input", () => {
  $("undo-key").hidden = true;
  $("copy-key").hidden = !markKey.value;
  $("copy-key").textContent = "Copy";
});

$("make-key").addEventListener("click", () => {
  // After several clicks, the key worth having back is still the one from before the first.
  if ($("undo-key").hidden) replaced = markKey.value;
  makeKey(markKey);
  $("undo-key").hidden = !replaced;
});

$("undo-key").addEventListener("click", () => {
  setShown(markKey, false);
  setValue(markKey, replaced);
  markKey.focus();
});

$("copy-key").addEventListener("click", () => {
  // `navigator.clipboard` is missing on plain http, and a password field cannot be copied from.
  setShown(markKey, true);
  markKey.select();
  if (document.execCommand("copy")) $("copy-key").textContent = "Copied";
});
