// A copy of each photo for each person: a job, and its panel. The panel says what it was made from,
// so it stays whatever becomes of the form, and comes back after a reload.

import { blob, call, hasToken, postForm } from "../api.js";
import { $, counted, dateInWords, element, isolated, percent, save, sizeInWords, someOf } from "../dom.js";
import { NO_CONNECTION, endJob, note, submitJob, watchJob } from "../jobs.js";
import { Problem, inPageWords, lacksToken } from "../problems.js";
import { sha256 } from "../sha256.js";
import { reveal, showError } from "../task.js";
import { isUnsaved } from "./keys.js";
import { labelOf, stemOf } from "./names.js";
import { noticeBoxes, noticesFor } from "./notices.js";
import { fingerprintsOf, saveRecord } from "./record.js";

// Enough to catch a slip when a key is typed again, and far too few to tell what the key is.
const KEY_CHECK_DIGITS = 4;
// Windows unpacks a ZIP into a folder of its name, which counts towards the limit on a path.
const LONGEST_ZIP_STEM = 58;
// It holds people's names, so it goes with the tab.
const kept = note("sessionStorage", "copies");
const orders = new Set(kept.read());

const keepOrders = () => kept.write(orders.size ? [...orders] : undefined);
const keyCheckOf = async (id, key) => (await sha256(id + key)).slice(0, KEY_CHECK_DIGITS);
const cut = (text, units) => text.slice(0, Math.max(1, units)).replace(/[\ud800-\udbff]$/, "");
const askToStay = (event) => event.preventDefault();

/** Submit the job, and resolve to its panel, which is on the page even if `signal` came too late. */
export async function orderCopies(images, { names, text }, fields, { signal, say }) {
  const sending = `Sending ${counted(images.length, "photo")}`;
  say(`${sending}…`);
  const photos = await fingerprintsOf(images);
  const onSent = (share) => say(share < 1 ? `${sending}: ${percent(share)}…` : "Checking the photos…");
  const send = (headers) => postForm("jobs/photo-copies", { ...fields, images, recipients: text }, { headers, signal, onSent });
  addEventListener("beforeunload", askToStay);
  const id = await submitJob(send, { signal, onTrouble: () => say("No connection to the service. Trying again…") })
    .finally(() => removeEventListener("beforeunload", askToStay));
  const order = { id, made: new Date().toISOString(), recipients: names, photos, keyCheck: fields.key && (await keyCheckOf(id, fields.key)) };
  orders.add(order);
  const panel = new Panel(order, fields.key);
  if (!keepOrders()) showError(panel.form, new Problem("This browser will not remember these copies over a reload. Keep the page open until you have them."));
  // A reload would lose such a key, and with it all hope of tracing the copies.
  if (isUnsaved(fields.key)) panel.saveRecord(fields.key);
  return panel.form;
}

class Panel {
  form = $("copies-template").content.firstElementChild.cloneNode(true);
  #order;
  #key; // undefined after a reload, unless it is the service's own
  #watching = new AbortController();
  #hasCopies = false;

  constructor(order, key) {
    const { photos, recipients } = (this.#order = order);
    this.#key = key;
    const title = `${counted(photos.length, "photo")} for ${counted(recipients.length, "person", "people")}`;
    this.#part("title").textContent = this.form.ariaLabel = title;
    this.#part("photos").textContent = someOf(photos.map(({ name }) => name));
    this.#part(order.keyCheck ? "without-key" : "with-key").remove();
    for (const name of recipients) this.form.person.append(new Option(name));
    this.#part("one").parentElement.hidden = recipients.length === 1;
    this.#showRecord();

    const on = (node, type, act) =>
      node.addEventListener(type, (event) => {
        showError(this.form);
        act(event).catch((error) => showError(this.form, error));
      });
    on(this.form, "submit", (event) => this.#saveRecordAsked(event));
    on(this.#part("end"), "click", () => this.#end());
    on(this.form.person, "input", () => this.#aimLinks());
    for (const link of [this.#part("all"), this.#part("one")]) on(link, "click", (event) => this.#download(event, link));
    $("copies").prepend(this.form);
    this.#follow();
  }

  saveRecord(key) {
    this.#order.savedAs = saveRecord(this.#order, key);
    this.#key = key;
    keepOrders();
    this.#showRecord();
  }

  #part(name) {
    return this.form.querySelector(`[data-part=${name}]`);
  }

  #showRecord() {
    const { savedAs } = this.#order;
    this.#part("saved").replaceChildren(...(savedAs ? ["Saved to your downloads as ", isolated(savedAs), "."] : []));
    this.#part("record").classList.toggle("primary", !savedAs);
    this.#part("key").hidden = this.#key !== undefined || Boolean(savedAs);
  }

  async #saveRecordAsked(event) {
    event.preventDefault();
    const { id, keyCheck } = this.#order;
    const key = this.#key ?? this.form.key.value;
    if (!keyCheck || keyCheck === (await keyCheckOf(id, key))) return this.saveRecord(key);
    this.#part("key").hidden = false;
    throw new Problem(key ? "These copies were marked with another key." : "Enter the key that these copies were marked with.", { field: "key" });
  }

  #say(words) {
    if (this.#part("status").textContent !== words) this.#part("status").textContent = words;
  }

  async #follow() {
    const { signal } = this.#watching;
    const onState = ({ status, progress, copies }) => {
      this.form.querySelector("progress").value = progress;
      this.#say(status === "queued" ? "Waiting for a worker…" : `${copies.made.toLocaleString("en")} of ${counted(copies.total, "copy", "copies")} made…`);
    };
    showError(this.form);
    this.#say("Starting…");
    this.form.querySelector("progress").hidden = false;
    this.#part("outlook").textContent = "The work goes on if you reload this page or lose the connection.";
    this.#part("end").textContent = "Cancel";
    try {
      const job = await watchJob(this.#order.id, { signal, onState, onTrouble: () => this.#say(NO_CONNECTION) });
      if (job.status !== "succeeded") throw new Problem(job.error ? inPageWords(job.error.detail) : "The work was cancelled from elsewhere.");
      await this.#showCopies(job);
    } catch (error) {
      if (signal.aborted) return;
      showError(this.form, error);
      this.#say("No copies to download.");
      if (lacksToken(error) || error.code === "job_not_found") addEventListener("token", () => this.#follow(), { once: true, signal });
      this.#part("outlook").textContent = "";
      this.#part("end").textContent = "Close";
    }
    this.form.querySelector("progress").hidden = true;
  }

  async #showCopies({ copies: { total, made, failed, failures, bytes, notices, key_name }, expires_at }) {
    const photosWith = (code) => notices.filter(({ codes }) => codes.includes(code)).map(({ input }) => input);
    const told = await noticesFor([...new Set(notices.flatMap(({ codes }) => codes))]);
    this.#part("notices").replaceChildren(
      ...(failed ? [failureBox(failed, failures)] : []),
      ...noticeBoxes(told.map((notice) => ({ ...notice, photos: photosWith(notice.code) }))),
    );
    const share = failed ? `${made.toLocaleString("en")} of ${counted(total, "copy", "copies")}` : counted(made, "copy", "copies");
    this.#say(`${share} made and checked · ${sizeInWords(bytes)}${key_name ? ` · the service’s key “${key_name}”` : ""}`);
    this.#part("outlook").textContent = `The service keeps the copies until ${dateInWords(expires_at)}.`;
    this.#part("end").textContent = "Erase them now";
    await this.#aimLinks();
    this.#part("downloads").hidden = false;
    this.#hasCopies = true;
  }

  async #aimLinks() {
    const [result, recipient] = [`v1/jobs/${this.#order.id}/result`, this.#order.recipients[this.form.person.selectedIndex]];
    const label = await labelOf(recipient);
    const stem = (ending) => cut(stemOf(this.#order.photos[0]), LONGEST_ZIP_STEM - ending.length) + ending;
    Object.assign(this.#part("all"), { href: result, download: `${stem("-copies")}.zip` });
    Object.assign(this.#part("one"), { download: `${stem(`-copies-${label}`)}.zip`, href: `${result}?${new URLSearchParams({ recipient })}` });
  }

  /** Leave a ZIP to the browser, which streams it and can resume it, unless it needs our token. */
  async #download(event, link) {
    if (!hasToken()) return;
    event.preventDefault();
    if (link.ariaDisabled) return;
    const [label, name] = [link.textContent, link.download];
    Object.assign(link, { ariaDisabled: "true", textContent: "Fetching…" });
    try {
      save(await blob(call(link.getAttribute("href").replace("v1/", ""))), name);
    } finally {
      Object.assign(link, { ariaDisabled: null, textContent: label });
    }
  }

  async #end() {
    if (this.#hasCopies && !this.#order.savedAs && !this.#part("end").dataset.warned) {
      this.#part("end").dataset.warned = "yes";
      throw new Problem("You have not saved the record, and would lose it too. Save it first, or choose “Erase them now” again.");
    }
    this.#watching.abort();
    this.#say("Ending…");
    await endJob(this.#order.id);
    orders.delete(this.#order);
    keepOrders();
    this.form.remove();
  }
}

function failureBox(count, failures) {
  const groups = new Map();
  for (const { input, detail, recipient } of failures) {
    const cause = `${input}: ${inPageWords(detail)}`;
    groups.set(cause, [...(groups.get(cause) ?? []), recipient]);
  }
  const items = [...groups].map(([cause, names]) => element("li", "", cause, " Missing for ", isolated(someOf(names)), "."));
  const title = `${counted(count, "copy", "copies")} could not be made. The ZIP lists each in failures.csv.`;
  return element("div", "notices", element("b", "", title), element("ul", "", ...items));
}

for (const order of orders) new Panel(order, order.keyCheck ? undefined : "");
if (orders.size) addEventListener("load", () => setTimeout(reveal, 0, $("copies")));
