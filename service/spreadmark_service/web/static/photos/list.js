// Trace's list of recipients: typed, pasted or loaded, and always shown as it was understood.

import { $, counted, isolated, setValue } from "../dom.js";
import { receiveFiles } from "../picker.js";
import { Problem } from "../problems.js";
import { showError } from "../task.js";
import { linesOf, rowsOf, textOf } from "./table.js";

const MOST_NAMES = 100_000;
const MOST_FILE_BYTES = 20e6;
const MOST_COLUMNS = 100;
const HEADING = /^(recipients?|(full |first |last )?names?|e-?mails?( address)?|address(es)?)$/i;
const [box, form] = [$("list-text"), $("trace-form")];
let source = {}; // of a loaded list: whether it `isTable`, and whether its encoding was `guessed`
let rows = [];
let loading;

export function setList(text, from = {}) {
  source = from;
  form.column.replaceChildren();
  setValue(box, text);
}

/** Return the names, or throw what is wrong with the list. */
export function listedNames() {
  if (!form.column.value) throw new Problem("The list has several columns. Choose the one that the copies were marked with.", { field: "column" });
  const { names } = understood();
  if (!names.length) throw new Problem("List the recipients first, one on each line.", { field: "recipients" });
  if (names.length <= MOST_NAMES) return names;
  throw new Problem(`The list has ${counted(names.length, "name")}. Trace up to ${counted(MOST_NAMES, "name")} at a time.`, { field: "recipients" });
}

function understood() {
  const choice = form.column.value;
  const cells = choice === "lines" ? linesOf(box.value) : choice === "cells" ? rows.flat() : rows.map((row) => row[choice] ?? "");
  const filled = cells.map((cell) => cell.replace(/\n+/g, " ")).filter(Boolean);
  const heading = filled.length > 1 && HEADING.test(filled[0]) ? filled.shift() : undefined;
  const names = [...new Set(filled)];
  return { names, heading, repeats: filled.length - names.length };
}

/** Offer the ways to read the text. "Doe, J." is one name, so only a sure table needs a choice. */
function offerColumns() {
  rows = rowsOf(box.value);
  const width = Math.min(MOST_COLUMNS, rows.reduce((most, row) => Math.max(most, row.length), 1));
  const columns = Array.from({ length: width }, (_, index) => [index, rows.find((row) => row[index])?.[index]]).filter(([, first]) => first);
  const isTable = source.isTable || box.value.includes("\t") || rows[0]?.some((cell) => HEADING.test(cell));
  const hasAddressesInARow = rows.some((row) => row.filter((cell) => cell.includes("@")).length > 1);
  const only = columns.length === 1 && (isTable || width === 1) ? String(columns[0][0]) : undefined;
  const usual = only ?? (isTable && columns.length ? recipientColumn() : hasAddressesInARow ? "cells" : "lines");
  const chosen = form.column.selectedOptions[0]?.defaultSelected === false ? form.column.value : undefined;
  const choices = [
    ...(usual ? [] : [["", "Choose a column…"]]),
    ...columns.map(([index, first]) => [String(index), `Column ${index + 1}: ${first}`]),
    ["cells", "Every column"],
    ["lines", "Whole lines"],
  ];
  const kept = !only && choices.some(([value]) => value === chosen) ? chosen : usual;
  form.column.replaceChildren(...choices.map(([value, label]) => new Option(label, value, value === usual, value === kept)));
  $("list-layout").hidden = Boolean(only) || !columns.length;
}

function recipientColumn() {
  const places = rows[0].flatMap((cell, index) => (cell.toLowerCase() === "recipient" ? [String(index)] : []));
  return places.length === 1 ? places[0] : "";
}

function summarise() {
  const { names, heading, repeats } = understood();
  const quoted = (name) => ["“", isolated(name), "”"];
  const range = names.length > 1 ? [", from ", ...quoted(names[0]), " to ", ...quoted(names.at(-1))] : [": ", ...quoted(names[0])];
  const advice = form.column.value ? "One on each line, as they were written when the copies were marked." : "Choose the column that the copies were marked with.";
  $("list-summary").replaceChildren(
    ...(names.length ? [counted(names.length, "name"), ...range, "."] : [advice]),
    heading ? ` The heading “${heading}” is left out.` : "",
    repeats ? ` ${counted(repeats, "repeat")} left out.` : "",
    source.guessed ? " The file is not in UTF-8, and was read as Western European. If letters look wrong, save it as “CSV UTF-8”." : "",
  );
}

function refresh() {
  loading = undefined;
  if (!box.value) source = {};
  offerColumns();
  summarise();
}

box.addEventListener("input", refresh);
form.column.addEventListener("input", summarise);
refresh();

receiveFiles($("list"), async ([file]) => {
  if (!file) return;
  loading = file;
  try {
    if (file.size > MOST_FILE_BYTES) throw new Problem(`“${file.name}” is too large to be a list of names.`);
    const { text, guessed } = textOf(new Uint8Array(await file.arrayBuffer()), file.name);
    if (loading === file) setList(text, { guessed, isTable: /\.[ct]sv$/i.test(file.name) });
  } catch (error) {
    if (loading === file) showError(form, error);
  }
});
