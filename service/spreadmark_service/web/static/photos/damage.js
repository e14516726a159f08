// Whether a copy in which nothing was found is a whole file.

import { postForm } from "../api.js";
import { element } from "../dom.js";

const SMALLEST_EDIT = { crop: 0.01, jpeg_quality: 50 };
const CAUTION = "This file is cut short or damaged, so only a part of the picture could be searched. Download or copy it again, and try the whole file.";

/** Resolve to a caution if a file is damaged. A search reads what there is, but an edit refuses it. */
export async function damageOf(image, signal) {
  const { code } = await postForm("photos/attack", { image, ...SMALLEST_EDIT }, { signal }).catch((error) => error);
  return code === "damaged_image" && element("p", "caution", CAUTION);
}
