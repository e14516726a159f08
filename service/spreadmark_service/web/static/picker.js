// Files that are chosen, dropped or pasted. Each is either taken, or refused with the reason.

import { button, counted, element, isolated, someOf } from "./dom.js";
import { Problem } from "./problems.js";
import { showError } from "./task.js";
import { currentView, openViewOf } from "./views.js";

const receivers = new Map(); // of each zone, its `receive` and its `claim`
const leftOutNote = Object.assign(element("small", "caution"), { role: "alert" });

/**
 * Call `take(files)` with the files given to `zone`, which holds a file input. When they are
 * refused, it gets none, so that an earlier file is not mistaken for them.
 *
 * With a `claim`, a file that `claim.fits` comes to it from anywhere in its view, and takes no
 * picture's place. `fits` is also told whether the file was given alone, and to another zone itself.
 * Among pictures it may be a stray, so it comes only if `claim.replacesNothing()`.
 */
export function receiveFiles(zone, take, claim) {
  const input = zone.querySelector("input[type=file]");
  const receive = (files, folder) => {
    const refusal = refusalOf(files, folder, input.multiple);
    openViewOf(zone);
    take(refusal ? [] : files);
    if (refusal) showError(input.form, new Problem(refusal));
  };
  receivers.set(zone, { receive, claim });
  input.addEventListener("change", (event) => {
    // The form hears of it from `take`. Told again, it would clear what `take` had to say.
    event.stopPropagation();
    const files = [...input.files];
    // Emptied, it reports the same file when that is chosen again.
    input.value = "";
    if (files.length) deliver(zone, files, { isAimed: true });
  });
}

function deliver(aimedAt, files, { folder, isAimed }) {
  leftOutNote.remove();
  if (folder || !files.length) return receivers.get(aimedAt).receive(files, folder);
  const zones = [...receivers.keys()].filter((zone) => zone.closest("[data-view]").contains(aimedAt));
  const zoneOf = (file) => zones.find((zone) => receivers.get(zone).claim?.fits(file, isAimed && files.length === 1)) ?? aimedAt;
  const shares = new Map(files.map(zoneOf).map((zone) => [zone, []]));
  for (const file of files) shares.get(zoneOf(file)).push(file);
  const isStray = ([zone, share]) => shares.size > 1 && zone !== aimedAt && (share.length > 1 || !receivers.get(zone).claim.replacesNothing());
  const strays = new Map([...shares].filter(isStray));
  for (const [zone, share] of shares) if (!strays.has(zone)) receivers.get(zone).receive(share);
  if (strays.size) sayLeftOut([...strays.values()].flat(), aimedAt);
}

function sayLeftOut(files, zone) {
  const names = isolated(someOf(files.map(({ name }) => name)));
  leftOutNote.replaceChildren("Left out: ", names, ". To take the recipients from a file, drop it on its own.");
  zone.after(leftOutNote);
}

function refusalOf(files, folder, takesSeveral) {
  if (folder) return `“${folder}” is a folder, so nothing was taken. Drop the files in it. The spreadmark command takes whole folders.`;
  if (!files.length) return "That was a link or some text, not a file. Save the picture first, then drop the file.";
  if (files.length > 1 && !takesSeveral) return `That was ${files.length} files, so none was taken. Give one at a time here.`;
}

/** A drop zone that holds its files, and shows their names above its `data-holds`. Several are listed, each with a button to remove it. */
export class Picker {
  files = [];
  #zone;
  #prompt;
  #list = element("ul", "held");
  #remove = button("×", () => {
    this.set([]);
    this.#zone.querySelector("input").focus();
  });
  #onChange;

  constructor(zone, onChange = () => {}, claim = undefined) {
    const [input, title] = [zone.querySelector("input"), zone.querySelector("strong")];
    this.#zone = zone;
    this.#prompt = [title.textContent, zone.querySelector("small").textContent];
    this.#onChange = onChange;
    title.id = `${zone.id}-title`;
    input.setAttribute("aria-describedby", title.id);
    Object.assign(this.#remove, { className: "remove", title: "Remove", hidden: true });
    zone.append(this.#remove);
    zone.after(this.#list);
    receiveFiles(zone, (files) => this.take(files), claim);
  }

  take(files) {
    this.set(files);
  }

  get file() {
    return this.files[0];
  }

  set(files) {
    this.files = files;
    const { holds, holdsSeveral } = this.#zone.dataset;
    const [title, hint] = files.length > 1 ? [counted(files.length, "file"), holdsSeveral ?? holds] : this.file ? [this.file.name, holds] : this.#prompt;
    this.#zone.querySelector("strong").textContent = title;
    this.#zone.querySelector("small").textContent = hint;
    this.#zone.classList.toggle("filled", files.length > 0);
    this.#remove.hidden = !files.length;
    this.#list.replaceChildren(...(files.length > 1 ? files.map((file, index) => this.#row(file, index)) : []));
    this.#zone.dispatchEvent(new Event("input", { bubbles: true }));
    this.#onChange(this.file);
  }

  #row(file, index) {
    const remove = button("×", () => {
      this.set(this.files.filter((held) => held !== file));
      const rest = this.#list.querySelectorAll("button");
      (rest[index] ?? rest[index - 1] ?? this.#zone.querySelector("input")).focus();
    });
    return element("li", "", isolated(file.name), Object.assign(remove, { className: "remove", ariaLabel: `Remove ${file.name}` }));
  }
}

/** A picker whose new files join those that it holds. */
export class Collection extends Picker {
  take(files) {
    const isNew = (file) => !this.files.some((held) => ["name", "size", "lastModified"].every((fact) => held[fact] === file[fact]));
    this.set([...this.files, ...files.filter(isNew)]);
  }
}

/** Return the zone at which an event is aimed, or else the first of its card, of the view or of the page. */
function zoneFor({ target, clientY = innerHeight / 2 }) {
  const zones = [...receivers.keys()].filter((zone) => currentView().contains(zone));
  const isLevel = ({ top, bottom }) => top <= clientY && clientY <= bottom;
  const card = target.closest?.(".card") ?? [...currentView().children].find((child) => isLevel(child.getBoundingClientRect()));
  return zones.find((zone) => zone.contains(target)) ?? [card, currentView(), document].map((area) => area?.querySelector(".drop")).find(Boolean);
}

const isTextForField = (target, transfer) =>
  target.matches?.("textarea, input:not([type]), input[type=password]") && !transfer.types.includes("Files");

function highlight(shown) {
  for (const zone of receivers.keys()) zone.classList.toggle("dragging", zone === shown);
}

addEventListener("dragover", (event) => {
  if (isTextForField(event.target, event.dataTransfer)) return;
  event.preventDefault();
  highlight(zoneFor(event));
});
addEventListener("dragleave", () => highlight());

addEventListener("drop", (event) => {
  const { target, dataTransfer } = event;
  highlight();
  if (isTextForField(target, dataTransfer)) return;
  // Left to the browser, the file would replace the page, and the work on it.
  event.preventDefault();
  const folder = [...dataTransfer.items].map((item) => item.webkitGetAsEntry()).find((entry) => entry?.isDirectory);
  const zone = zoneFor(event);
  deliver(zone, [...dataTransfer.files], { folder: folder?.name, isAimed: zone.contains(target) });
});

addEventListener("paste", (event) => {
  const { target, clipboardData } = event;
  // A spreadsheet puts a picture of its cells beside their text.
  const isText = clipboardData.types.includes("text/plain") && target.matches?.("textarea, input:not([type=file])");
  if (isText || !clipboardData.files.length) return;
  event.preventDefault();
  deliver(zoneFor(event), [...clipboardData.files], {});
});
