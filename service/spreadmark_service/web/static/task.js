// A form and its result. A result stays on offer only while the form says what it was made from.

import { slowness } from "./pictures.js";
import { Problem, lacksToken } from "./problems.js";

export class Task {
  #form;
  #steps;
  #running;
  #startedWith;
  #failure;
  #wasStopped = false;

  /**
   * Run on submit. `steps` has:
   * - `inputs()`: all that the result depends on, as a flat object. By default, the form's fields.
   * - `work(inputs, {signal, say})`: resolves to the result, and does not touch the page.
   * - `show(result, inputs)`: puts it on the page at one go. A late result never gets here.
   * - `clear()`: takes it off the page.
   * - `doing`: what to say meanwhile.
   * - `uploads`: whether to say so when a change stops the work, which does not start again by itself.
   */
  constructor(form, steps) {
    this.#form = form;
    this.#steps = { inputs: () => fieldsOf(form), ...steps };
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (!this.#isBusy || differ(this.#startedWith, this.#steps.inputs())) this.run();
    });
    for (const type of ["input", "change"]) form.addEventListener(type, () => this.#withdrawIfChanged());
    addEventListener("token", () => lacksToken(this.#failure) && (form.offsetParent ? this.run() : this.withdraw()));
  }

  /** Stop the work, and take its result or its error off the page. */
  withdraw() {
    this.#running?.abort();
    this.#startedWith = this.#failure = undefined;
    this.#wasStopped = false;
    this.#say("");
    showError(this.#form);
    this.#steps.clear();
  }

  async run() {
    this.withdraw();
    const { signal } = (this.#running = new AbortController());
    const inputs = (this.#startedWith = this.#steps.inputs());
    const say = (words) => signal.aborted || this.#say(words);
    say(this.#steps.doing);
    try {
      const result = await this.#steps.work(inputs, { signal, say });
      if (!signal.aborted) this.#steps.show(result, inputs);
    } catch (error) {
      if (signal.aborted) return;
      this.#failure = error;
      this.#steps.clear();
      showError(this.#form, error);
      if (!(error instanceof Problem)) console.error(error);
    }
    say("");
  }

  #withdrawIfChanged() {
    if (this.#wasStopped) return;
    if (!this.#startedWith) return showError(this.#form);
    if (!differ(this.#startedWith, this.#steps.inputs())) return;
    const stops = this.#isBusy && this.#steps.uploads;
    this.withdraw();
    this.#wasStopped = stops;
    if (stops) showError(this.#form, new Problem("That change stopped the work that was under way. Start it again when you are ready."));
  }

  get #isBusy() {
    return this.#form.ariaBusy === "true";
  }

  #say(words) {
    this.#form.ariaBusy = String(Boolean(words));
    const activity = this.#form.parentElement.querySelector(".activity");
    if (activity && activity.textContent !== words) activity.textContent = words;
  }
}

export const differ = (inputs, others) => Object.keys({ ...inputs, ...others }).some((name) => inputs[name] !== others[name]);

/** Resolve to `work(file)` for each file in turn, or to `failed(file, error)` where the fault is that file's. */
export async function eachOf(files, doing, { signal, say }, work, failed) {
  const results = [];
  for (const file of files) {
    say(`${doing}${files.length > 1 ? ` ${results.length + 1} of ${files.length}` : ""}…${slowness([file])}`);
    try {
      results.push(await work(file));
    } catch (error) {
      if (files.length === 1 || signal.aborted || lacksToken(error) || error.code === "missing_key") throw error;
      results.push(failed(file, error));
    }
  }
  return results;
}

/** Return a form's fields, without its files: those are held by their pickers. */
export function fieldsOf(form) {
  return Object.fromEntries([...new FormData(form)].filter(([, value]) => typeof value === "string"));
}

/** Show an error under a form, and go to the field at fault. With no error, show none. */
export function showError(form, error) {
  const alert = form.querySelector(".error");
  alert.textContent = error?.message ?? "";
  for (const field of form.querySelectorAll("[aria-invalid]")) field.ariaInvalid = null;
  if (!error) return;
  const field = form.elements[error.field];
  if (field) {
    field.ariaInvalid = "true";
    field.focus({ preventScroll: true });
  }
  // Whoever is at work in another form is not pulled away from it.
  if ([form, undefined].includes(document.activeElement.form)) alert.scrollIntoView({ block: "nearest" });
}

/** Bring a new result into view where it lies below its form, as on a phone. */
export function reveal(node) {
  node.scrollIntoView({ block: node.getBoundingClientRect().height > innerHeight ? "start" : "nearest" });
}
