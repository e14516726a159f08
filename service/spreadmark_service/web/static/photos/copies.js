// A copy of each photo for each person: the uploads, a job, and their panel. The panel says what it
// was made from, so it goes on whatever becomes of the form, and comes back after a reload.

import { call, hasToken, postForm } from "../api.js";
import { $, confirmed, counted, dateInWords, element, isolated, percent, sizeInWords, someOf } from "../dom.js";
import { NO_CONNECTION, endJob, note, patiently, submitJob, watchJob } from "../jobs.js";
import { Problem, inPageWords, lacksToken } from "../problems.js";
import { reveal, showError } from "../task.js";
import { labelOf, stemOf } from "./names.js";
import { noticeBoxes, noticesFor } from "./notices.js";
import { keep } from "./register.js";

const UPLOAD_TRIES = 8;
// Windows unpacks a ZIP into a folder of its name, which counts towards the limit on a path.
const LONGEST_ZIP_STEM = 58;
// It holds people's names, so it goes with the tab.
const kept = note("sessionStorage", "copies");
const orders = new Set(kept.read());

const keepOrders = () => kept.write(orders.size ? [...orders] : undefined);
const cut = (text, units) => text.slice(0, Math.max(1, units)).replace(/[\ud800-\udbff]$/, "");

/** Start the work, and return its panel. `noun` is the word for one of the `images`. */
export function orderCopies(images, { names, text }, fields, noun) {
  const panel = new Panel({ noun, recipients: names, photos: images.map(({ name }) => ({ name })) });
  panel.follow(() => panel.submit(images, { ...fields, recipients: text }));
  return panel.form;
}

class Panel {
  form = $("copies-template").content.firstElementChild.cloneNode(true);
  #order; // it has an `id` once there is a job
  #watching = new AbortController();

  constructor(order) {
    this.#order = order;
    this.#showOrder();
    for (const name of order.recipients) this.form.person.append(new Option(name));
    this.#part("one").parentElement.hidden = order.recipients.length === 1;

    const on = (node, type, act) =>
      node.addEventListener(type, (event) => {
        showError(this.form);
        act(event).catch((error) => showError(this.form, error));
      });
    on(this.#part("cancel"), "click", () => this.#erase());
    on(this.#part("erase"), "click", () => this.#eraseAsked());
    on(this.#part("close"), "click", async () => this.#close());
    on(this.form.person, "input", () => this.#aimLinks());
    for (const link of [this.#part("all"), this.#part("one")]) on(link, "click", (event) => this.#download(event, link));
    $("copies").prepend(this.form);
  }

  /** Upload the photos one by one, and submit the job. */
  async submit(images, fields) {
    const { signal } = this.#watching;
    const patience = { signal, tries: UPLOAD_TRIES, onTrouble: () => this.#say("No connection to the service. Trying again…") };
    const [assets, refused] = [new Map(), []];
    const sending = new AbortController();
    addEventListener("beforeunload", (event) => event.preventDefault(), sending);
    this.#part("outlook").textContent = "Keep this page open until the photos are sent.";
    try {
      for (const [index, image] of images.entries()) {
        const onSent = (share) => {
          this.#part("progress").value = (index + share) / images.length;
          this.#say(`Sending ${this.#order.noun} ${index + 1} of ${images.length}: ${percent(share)}…`);
        };
        onSent(0);
        try {
          assets.set((await patiently(() => keep(image, { signal, onSent }), patience)).id, { name: image.name });
        } catch (error) {
          if (signal.aborted || images.length === 1 || error.mayPass || lacksToken(error) || error.code === "storage_full") throw error;
          refused.push(element("li", "", isolated(image.name), `: ${error.message}`));
          this.#part("notices").replaceChildren(box(`${counted(refused.length, "file")} cannot be marked`, refused));
        }
      }
      if (!assets.size) throw new Problem("None of these files can be marked.");
      if (refused.length) await this.#agreeToGoOn(assets.size);
      this.#order.photos = [...assets.values()];
      this.#showOrder();
      // Sent without the signal: only its reply tells which job to cancel.
      this.#order.id = await submitJob((headers) => postForm("jobs/photo-copies", { ...fields, assets: [...assets.keys()] }, { headers }), patience);
    } finally {
      sending.abort();
    }
    if (signal.aborted) return endJob(this.#order.id);
    orders.add(this.#order);
    if (!keepOrders()) showError(this.form, new Problem("This browser will not remember this ZIP over a reload. Keep the page open until you have it."));
  }

  async #agreeToGoOn(count) {
    const { signal } = this.#watching;
    this.#say("No copies are made yet.");
    Object.assign(this.#part("go-on"), { hidden: false, textContent: `Go on with the other ${count > 1 ? counted(count, this.#order.noun) : this.#order.noun}` });
    await new Promise((resume) => (this.#part("go-on").onclick = signal.onabort = resume));
    this.#part("go-on").hidden = true;
  }

  /** Show the job until it ends. If there is none yet, `start` makes it. */
  async follow(start) {
    const { signal } = this.#watching;
    const onState = ({ status, progress, copies }) => {
      this.#part("progress").value = progress;
      this.#say(status === "queued" ? "Waiting for a worker…" : `${copies.made.toLocaleString("en")} of ${counted(copies.total, "copy", "copies")} made…`);
    };
    showError(this.form);
    this.#say("Starting…");
    this.#showLive(true);
    try {
      if (!this.#order.id) await start();
      this.#part("outlook").textContent = "The work goes on if you reload this page or lose the connection.";
      const job = await watchJob(this.#order.id, { signal, onState, onTrouble: () => this.#say(NO_CONNECTION) });
      if (job.status !== "succeeded") throw new Problem(job.error ? inPageWords(job.error.detail) : "The work was cancelled from elsewhere.");
      await this.#showCopies(job);
    } catch (error) {
      if (signal.aborted) return;
      showError(this.form, error);
      this.#say("No copies to download.");
      if (lacksToken(error) || error.code === "job_not_found") addEventListener("token", () => this.follow(start), { once: true, signal });
      this.#part("outlook").textContent = "";
    }
    this.#showLive(false);
  }

  #part(name) {
    return this.form.querySelector(`[data-part=${name}]`);
  }

  #say(words) {
    if (this.#part("status").textContent !== words) this.#part("status").textContent = words;
  }

  #showOrder() {
    const { photos, recipients, noun = "photo" } = this.#order;
    this.#part("title").textContent = this.form.ariaLabel = `${counted(photos.length, noun)} for ${counted(recipients.length, "person", "people")}`;
    this.#part("photos").textContent = someOf(photos.map(({ name }) => name));
  }

  #showLive(isLive) {
    this.#part("progress").hidden = this.#part("cancel").hidden = !isLive;
    this.#part("close").hidden = isLive;
  }

  async #showCopies({ copies: { total, made, failed, failures, bytes, notices }, expires_at }) {
    const photosWith = (code) => notices.filter(({ codes }) => codes.includes(code)).map(({ input }) => input);
    const told = await noticesFor([...new Set(notices.flatMap(({ codes }) => codes))]);
    this.#part("notices").append(
      ...(failed ? [failureBox(failed, failures)] : []),
      ...noticeBoxes(told.map((notice) => ({ ...notice, photos: photosWith(notice.code) }))),
    );
    const share = failed ? `${made.toLocaleString("en")} of ${counted(total, "copy", "copies")}` : counted(made, "copy", "copies");
    await this.#aimLinks();
    this.#say(`${share} made and checked · ${sizeInWords(bytes)}`);
    this.#part("outlook").textContent = `The ZIP is kept until ${dateInWords(expires_at)}. Each copy stays under Sent, to download again.`;
    this.#part("downloads").hidden = this.#part("erase").hidden = false;
  }

  async #aimLinks() {
    const [result, recipient] = [`v1/jobs/${this.#order.id}/result`, this.#order.recipients[this.form.person.selectedIndex]];
    const label = await labelOf(recipient);
    const stem = (ending) => cut(stemOf(this.#order.photos[0]), LONGEST_ZIP_STEM - ending.length) + ending;
    Object.assign(this.#part("all"), { href: result, download: `${stem("-copies")}.zip` });
    Object.assign(this.#part("one"), { download: `${stem(`-copies-${label}`)}.zip`, href: `${result}?${new URLSearchParams({ recipient })}` });
  }

  /** The browser streams a ZIP to disk. It cannot send our token, so it gets a short-lived cookie. */
  async #download(event, { search, download }) {
    if (!hasToken()) return;
    event.preventDefault();
    const path = `jobs/${this.#order.id}/download`;
    await call(path, { method: "POST" });
    Object.assign(element("a"), { href: `v1/${path}${search}`, download }).click();
  }

  async #eraseAsked() {
    if (await confirmed(["Erase this ZIP?"], "The photos and who got them stay under Sent, so the copies can still be traced.")) await this.#erase();
  }

  async #erase() {
    this.#watching.abort();
    this.#say("Ending…");
    if (this.#order.id) await endJob(this.#order.id);
    this.#close();
  }

  #close() {
    this.#watching.abort();
    orders.delete(this.#order);
    keepOrders();
    this.form.remove();
  }
}

const box = (title, items) => element("div", "notices", element("b", "", title), element("ul", "", ...items));

function failureBox(count, failures) {
  const groups = new Map();
  for (const { input, detail, recipient } of failures) {
    const cause = `${input}: ${inPageWords(detail)}`;
    groups.set(cause, [...(groups.get(cause) ?? []), recipient]);
  }
  const items = [...groups].map(([cause, names]) => element("li", "", cause, " Missing for ", isolated(someOf(names)), "."));
  return box(`${counted(count, "copy", "copies")} could not be made. The ZIP lists each in failures.csv.`, items);
}

for (const order of orders) new Panel(order).follow();
if (orders.size) addEventListener("load", () => setTimeout(reveal, 0, $("copies")));
