// Opens a record: the file of key, names and photos' fingerprints that earlier releases saved.

import { requireReadable } from "../api.js";
import { Problem } from "../problems.js";
import { sha256 } from "../sha256.js";

const [FORMAT, VERSION] = ["spreadmark-record", 1];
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
