// The names of downloads. Two people's files never share one, or one would be sent for the other.

import { sha256 } from "../sha256.js";

// Of a recipient's name in a file's name, which file systems limit.
const MOST_LETTERS = 40;
const DIGEST_DIGITS = 8;
const PLAIN = /^[\p{L}\p{M}\p{N}@._ -]+$/u;

export const stemOf = (file) => file.name.replace(/\.\w+$/, "");

/** Resolve to a name itself where a file's name can hold it, or else to some of it and a digest. */
export async function labelOf(recipient) {
  const letters = [...recipient];
  if (letters.length <= MOST_LETTERS && PLAIN.test(recipient)) return recipient;
  const words = letters.slice(0, MOST_LETTERS).join("").match(/[\p{L}\p{M}\p{N}@]+/gu) ?? [];
  return [...words, (await sha256(recipient)).slice(0, DIGEST_DIGITS)].join("-");
}
