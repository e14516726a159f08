// The register: the service keeps each photo, and who was sent it.

import { blob, json, postForm } from "../api.js";
import { labelOf, stemOf } from "./names.js";

/** Resolve to a photo's asset. The same bytes give the same one. */
export const keep = (image, options) => json(postForm("assets", { image }, options));

/** Resolve to the reply with one person's copy, which is recorded by then. */
export const sendCopy = (asset, fields, options) => postForm(`assets/${asset}/copies`, fields, options);

/** Resolve to the `file` in a marking's reply, and a `name` for it. */
export async function markedFile(reply, original, recipient) {
  const [, extension] = reply.headers.get("Content-Disposition").match(/(\.\w+)"$/);
  return { file: await blob(reply), name: `${stemOf(original)}-marked${recipient ? `-${await labelOf(recipient)}` : ""}${extension}` };
}
