// The record: one small file with all that Trace needs to know of a marking, but for the photos.

import { requireReadable } from "../api.js";
import { save } from "../dom.js";
import { Problem } from "../problems.js";
import { sha256 } from "../sha256.js";
import { noteSaved } from "./keys.js";
import { stemOf } from "./names.js";

// Users keep these files for years. A change of meaning is a new version, and old ones still open.
const [FORMAT, VERSION] = ["spreadmark-record", 1];
const WARNING = "SECRET. Never send this file with the copies. To trace a leak, open it under Trace on Spreadmark's page.";
const MOST_BYTES = 50e6;

export const isRecord = ({ name }) => /\.json$/i.test(name);

/** Resolve to the `name` and `sha256` of each file. */
export async function fingerprintsOf(files) {
  const photos = [];
  for (const file of files) {
    await requireReadable(file);
    photos.push({ name: file.name, sha256: await sha256(file) });
  }
  return photos;
}

/** Download a record, and return its name. An empty `key` stands for the service's own. */
export function saveRecord({ made, recipients, photos }, key) {
  const record = { format: FORMAT, version: VERSION, warning: WARNING, made, key: key || null, recipients, photos };
  const name = `SECRET-record-${stemOf(photos[0])}-${made.slice(0, 10)}.json`;
  save(new Blob([JSON.stringify(record, null, 1)], { type: "application/json" }), name);
  noteSaved(key);
  return name;
}

export async function openRecord(file) {
  const record = file.size <= MOST_BYTES && (await file.text().then(JSON.parse).catch(() => undefined));
  if (record?.format === FORMAT && record.version > VERSION) {
    throw new Problem(`“${file.name}” was saved by a later version of Spreadmark. Open it with that.`);
  }
  if (record?.format === FORMAT && isWhole(record)) return record;
  throw new Problem(`“${file.name}” is not a record that Mark saved, or it is damaged.`);
}

function isWhole({ made, key, recipients, photos }) {
  const isText = (value) => typeof value === "string";
  const isListOf = (list, test) => Array.isArray(list) && list.length > 0 && list.every(test);
  return isText(made) && isText(key ?? "") && isListOf(recipients, isText) && isListOf(photos, (photo) => isText(photo?.name) && isText(photo.sha256));
}
