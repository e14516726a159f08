// A list of recipients: typed, pasted or loaded, read by the service, and shown as it was understood.

import { json, postForm } from "../api.js";
import { counted, element, quoted } from "../dom.js";
import { receiveFiles } from "../picker.js";
import { Problem, inPageWords, lacksToken } from "../problems.js";

const TYPING_PAUSE_MS = 350;
const MOST_LEFT_OUT = 5;
const HEADER_WITHIN_LINES = 20;
const NOBODY = { recipients: [], columns: [], left_out: [], namesakes: [], remarks: [], text: "" };
const REASONS = { title: "a title", header: "the heading", comment: "a comment", total: "a total", no_name: "no name", repeat: "a repeat", hidden: "hidden" };
// The service's remarks that the summary makes itself, with more detail.
const SAID_HERE = /^The list has \d|^(?!Hidden).*left out: line/;
const ENCODINGS = {
  "": "Find out",
  cp1252: "Western European",
  cp1250: "Central European",
  cp1251: "Cyrillic",
  cp1253: "Greek",
  cp1254: "Turkish",
  cp1255: "Hebrew",
  cp1256: "Arabic",
  cp932: "Japanese",
  gb18030: "Simplified Chinese",
  cp950: "Traditional Chinese",
  cp949: "Korean",
};

// A workbook may as well be a document with pictures, and is taken for one where it is given as one.
const isList = ({ name, type }, isAimed) => (/\.(xls[xm]|ods)$/i.test(name) ? !isAimed : /\.([ct]sv|txt|xls|numbers)$/i.test(name) || type.startsWith("text/"));

export class RecipientList {
  /** Goes up whenever the user changes the list, so that a result can tell that it is stale. */
  version = 0;
  /** How many names it was last understood to have. */
  count = 0;
  #field;
  #box;
  #column;
  #encoding;
  #header = element("select", "");
  #summary;
  #advice;
  #file; // what the box was filled from, until it is edited
  #isOurs = false; // whether the page made that file, and not the user
  #reading; // resolves to the service's reply for this version
  #timer;

  /** `field` holds the controls. `onFile` is called when a file is given to them. */
  constructor(field, onFile = () => {}) {
    this.#field = field;
    this.#box = field.querySelector("textarea");
    [this.#column, this.#encoding] = field.querySelectorAll("select");
    const lines = Array.from({ length: HEADER_WITHIN_LINES }, (_, index) => new Option(`Below line ${index + 1}`, index + 1));
    this.#header.append(new Option("Choose…", ""), new Option("At the top", 0), ...lines);
    this.#column.parentElement.before(Object.assign(element("label", "inline", "Names begin", this.#header), { hidden: true }));
    this.#summary = field.querySelector("[role=status]");
    this.#advice = this.#summary.textContent;
    this.#encoding.append(...Object.entries(ENCODINGS).map(([value, label]) => new Option(label, value)));
    this.#box.addEventListener("input", () => {
      if (this.#file || !this.#box.value) this.#startFrom(undefined);
      this.#changed(TYPING_PAUSE_MS);
    });
    for (const select of [this.#column, this.#header, this.#encoding]) select.addEventListener("input", () => this.#changed());
    const take = ([file]) => {
      if (!file) return;
      this.#load(file);
      onFile();
    };
    receiveFiles(field, take, { fits: isList, replacesNothing: () => this.isEmpty });
  }

  /** What stands for its controls among a task's inputs. A reply fills them in, which changes nothing. */
  get inputs() {
    return { [this.#box.name]: this.version, [this.#column.name]: this.version };
  }

  get isEmpty() {
    return !this.#file && !this.#box.value.trim();
  }

  /** Put exactly these names in the list. */
  set(names) {
    // Under a heading, in quotes and beside a number, no name can be taken for anything else.
    const rows = names.map((name, index) => `${index + 1},"${name.replaceAll('"', '""')}"`);
    this.#load(new File([["no.,recipient", ...rows].join("\n")], "names.csv"), true);
  }

  /** Resolve to the `names`, the `text` that stands for them in a request, and their `column` and `header` in the user's table, or throw what is wrong. */
  async read({ toMark = false } = {}) {
    if (this.isEmpty) throw new Problem("List the recipients first, one on each line.", { field: this.#box.name });
    const { recipients, text, column, namesakes } = await (this.#reading ?? this.#ask()).catch((error) => {
      // Asked again, now that the user waits for it, it may get its token or find the service.
      if (lacksToken(error) || error.mayPass) return this.#ask();
      throw error;
    });
    if (toMark && namesakes.length) {
      throw new Problem(`${namesakes[0]}. Their copies could not be told apart, so choose a column in which they differ.`, { field: this.#box.name });
    }
    if (recipients.length) return { names: recipients, text, column: this.#isOurs ? undefined : column, header: this.#header.value || undefined };
    throw new Problem("The list has several columns. Choose the one with the recipients.", { field: "column" });
  }

  #startFrom(file, isOurs = false) {
    [this.#file, this.#isOurs] = [file, isOurs];
    this.#column.replaceChildren();
    this.#header.value = this.#encoding.value = "";
  }

  #load(file, isOurs) {
    this.#startFrom(file, isOurs);
    this.#box.value = "";
    this.#changed();
    this.#announce();
  }

  #changed(pause = 0) {
    this.version++;
    this.#reading = undefined;
    clearTimeout(this.#timer);
    if (this.isEmpty) return this.#show(NOBODY);
    this.#summary.textContent = "Reading the list…";
    // A token is not asked for in the middle of typing. Any failure is shown under the box.
    this.#timer = setTimeout(() => this.#ask({ unasked: !this.#file }).catch(() => {}), pause);
  }

  #ask(options) {
    clearTimeout(this.#timer);
    const { version } = this;
    const list = this.#file ?? new File([this.#box.value], "list.txt");
    const encoding = this.#file && !this.#isOurs ? this.#encoding.value : "utf-8";
    const send = (column) => json(postForm("photos/recipients", { list, column, header: this.#header.value || undefined, encoding }, options));
    const column = this.#column.selectedOptions[0]?.defaultSelected === false ? this.#column.value : undefined;
    // An edit may have taken the chosen column away.
    const reply = send(column).catch((error) => (column && error.code === "unreadable_list" ? send() : Promise.reject(error)));
    return (this.#reading = reply.then(
      (understood) => {
        if (version === this.version) this.#show(understood, column);
        return understood;
      },
      (error) => {
        if (version === this.version) this.#showFailure(error);
        throw Object.assign(error, { field: this.#box.name });
      },
    ));
  }

  #show({ recipients, text, column, columns, examples, left_out, remarks }, chosen) {
    this.count = recipients.length;
    if (this.#file) this.#box.value = text;
    const labelled = (name, index) => new Option(`${name}: ${examples[index]}`, name, name === column && name !== chosen, name === column);
    this.#column.replaceChildren(...(column ? [] : [new Option("Choose a column…", "", true, true)]), ...columns.map(labelled));
    this.#column.parentElement.hidden = this.#isOurs || columns.length < 2;
    this.#header.parentElement.hidden = !this.#header.value;
    const doubts = remarks.filter((remark) => !SAID_HERE.test(remark));
    this.#encoding.parentElement.hidden = !(doubts.some(isAboutEncoding) || this.#encoding.value);
    const [first, last] = [recipients[0], recipients.at(-1)];
    const range = recipients.length > 1 ? [", from ", ...quoted(first), " to ", ...quoted(last)] : [": ", ...quoted(first)];
    const advice = columns.length ? "Choose the column with the recipients." : this.#advice;
    this.#summary.replaceChildren(
      element("span", "", ...(first ? [counted(recipients.length, "name"), ...range, "."] : [advice])),
      element("span", "", ...(this.#isOurs ? [] : leftOutInWords(left_out))),
      element("span", "caution", doubts.map(inPageWords).join(" ")),
    );
    this.#announce();
  }

  #showFailure(error) {
    this.count = 0;
    this.#column.parentElement.hidden = true;
    this.#encoding.parentElement.hidden = !(this.#file && (isAboutEncoding(error.message) || this.#encoding.value));
    this.#header.parentElement.hidden = !(error.code === "header_in_doubt" || this.#header.value);
    const about = this.#file && !this.#isOurs ? [...quoted(this.#file.name), ": "] : [];
    this.#summary.replaceChildren(error.code === "unauthorized" ? this.#advice : element("span", "caution", ...about, error.message.replace(/Give .?header.*/, "Choose where they begin.")));
    this.#announce();
  }

  #announce() {
    this.#field.dispatchEvent(new Event("input", { bubbles: true }));
  }
}

const isAboutEncoding = (sentence) => sentence.includes("encoding");

function leftOutInWords(lines) {
  if (!lines.length) return [];
  const shown = lines.slice(0, MOST_LEFT_OUT).flatMap(({ line, text, reason }, index) => [
    index ? "; line " : " Left out: line ",
    `${line}, `,
    ...quoted(text),
    ` (${REASONS[reason] ?? reason})`,
  ]);
  return [...shown, lines.length > MOST_LEFT_OUT ? `; and ${counted(lines.length - MOST_LEFT_OUT, "more line")}.` : "."];
}
