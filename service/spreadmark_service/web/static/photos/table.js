// Text files and tables, as editors and spreadsheets save them.

import { Problem } from "../problems.js";

const DELIMITERS = ["\t", ";", ",", "|"];
// The apostrophe that keeps a spreadsheet from running a name, as in `mark`'s manifest.
const FORMULA_GUARD = /^'(?='*[=+\-@])/;
// Enough rows to tell the delimiter by.
const SAMPLE_LETTERS = 20_000;

/** Return a file's `text`, and whether its encoding had to be `guessed`. */
export function textOf(bytes, name) {
  const opening = String.fromCharCode(...bytes.subarray(0, 4));
  if (["PK\x03\x04", "\xd0\xcf\x11\xe0"].includes(opening)) {
    throw new Problem(`“${name}” is a workbook or a document. Save it as CSV, or copy the names and paste them here.`);
  }
  const encoding = /^(\xff\xfe|[^\0]\0)/.test(opening) ? "utf-16le" : /^(\xfe\xff|\0[^\0])/.test(opening) ? "utf-16be" : "utf-8";
  let [text, guessed] = ["", false];
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    [text, guessed] = [new TextDecoder("windows-1252").decode(bytes), true];
  }
  // Some Windows programs end a text file with Ctrl-Z.
  text = text.replace(/\x1a$/, "");
  if (/[\0-\x08\x0e-\x1f]/.test(text)) throw new Problem(`“${name}” is not a list of names. Load a text or CSV file.`);
  if (!text.trim()) throw new Problem(`“${name}” is empty.`);
  return { text, guessed };
}

/** Return each line as one cell. */
export const linesOf = (text) => split(text, "\n").flat();

/** Return the rows of trimmed cells that are not blank. With no delimiter in the text, each has one. */
export function rowsOf(text) {
  const [hint, named] = text.match(/^"?sep=(.)"?\n/i) ?? [""];
  const body = text.slice(hint.length);
  const sample = body.slice(0, SAMPLE_LETTERS);
  const splitRows = (delimiter) => split(sample, delimiter).filter((row) => row.length > 1).length;
  const commonest = DELIMITERS.reduce((best, next) => (splitRows(next) > splitRows(best) ? next : best));
  return split(body, DELIMITERS.includes(named) ? named : commonest);
}

function split(text, delimiter) {
  const cell = new RegExp(` *(?:"((?:[^"]|"")*)" *|([^${delimiter}\\n]*))([${delimiter}\\n]|$)`, "gy");
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cell)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).trim().replace(FORMULA_GUARD, ""));
    if (end !== delimiter) rows.push([]);
  }
  return rows.filter((row) => row.some(Boolean));
}
