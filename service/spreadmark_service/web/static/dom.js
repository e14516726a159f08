// Small helpers for results. Text always enters the page as text, never as HTML.

const SAVING_MS = 120_000;

export const $ = (id) => document.getElementById(id);

/** Return a new element. Children that are false, null or undefined are left out. */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

export function button(label, onclick) {
  return Object.assign(element("button", "", label), { type: "button", onclick });
}

/** Return a user's text, set apart so that its writing direction cannot reorder ours. */
export const isolated = (text) => element("bdi", "", text);

export const quoted = (text) => ["“", isolated(text), "”"];

export const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;

export const percent = (share) => `${Math.floor(100 * share)}%`;

export const sizeInWords = (bytes) =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(1)} GB`;

export const dateInWords = (date) => new Date(date).toLocaleString("en-GB", { dateStyle: "long", timeStyle: "short" });

export const someOf = (names, most = 5) => names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

/** Fill a <dl> from an object of labels and values, and return it. A fact with no value is left out. */
export function showFacts(list, facts) {
  const fact = ([label, value]) => element("div", "", element("dt", "", label), element("dd", "", value));
  list.replaceChildren(...Object.entries(facts).filter(([, value]) => value).map(fact));
  return list;
}

export function offerDownload(link, file, name) {
  withdrawDownload(link);
  link.href = URL.createObjectURL(file);
  link.download = name;
}

export function save(file, name) {
  const link = element("a");
  offerDownload(link, file, name);
  link.click();
  // Some browsers read the file only once the user has said where it goes.
  setTimeout(withdrawDownload, SAVING_MS, link);
}

export function withdrawDownload(link) {
  URL.revokeObjectURL(link.href);
  link.removeAttribute("href");
  link.removeAttribute("download");
}

/** Resolve to whether the user agrees to erase something. */
export function confirmed(question, consequence) {
  const dialog = $("erase-dialog");
  $("erase-title").replaceChildren(...question);
  $("erase-consequence").textContent = consequence;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "erase"), { once: true }));
}

export function showRangeValues() {
  for (const range of document.querySelectorAll("label > input[type=range]")) {
    const unit = range.dataset.unit ?? "";
    range.ariaValueText = `${unit === "%" ? Math.round(1000 * range.value) / 10 : range.value}${unit}`;
    range.parentElement.querySelector(".value").textContent = range.ariaValueText;
  }
}

/** Set a field as if it had been typed in, so that whatever depends on it follows. */
export function setValue(field, value) {
  field.value = value;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}
