// What is to be marked: one photo on the stage, or documents and several photos as a contact sheet.

import { $, counted, element, isolated } from "../dom.js";
import { isDocument, previewOf, thumbnail } from "../pictures.js";
import { showOriginal } from "./stage.js";

const MOST_TILES = 24;
const TILE_WIDTH = 480;
let showing;

/** Resolve once the photos are shown, or others have taken their place. */
export async function showChosen(files) {
  showing?.abort();
  const { signal } = (showing = new AbortController());
  showOriginal();
  $("sheet").replaceChildren();
  if (!files.length) return;
  const needsSheet = files.length > 1 || (await isDocument(files[0]));
  if (signal.aborted) return;
  if (needsSheet) return showSheet(files, signal);
  $("sheet").append(element("p", "quiet", "Opening the photo. One that browsers cannot show, such as a HEIC, goes to the service first…"));
  // If the file is no picture, marking it will say why.
  const bitmap = await previewOf(files[0], signal);
  if (signal.aborted) return;
  $("sheet").replaceChildren();
  showOriginal(bitmap);
}

async function showSheet(files, signal) {
  const tiles = files.slice(0, MOST_TILES).map(({ name }) => element("figure", "", element("div", "tile"), element("figcaption", "", isolated(name))));
  $("sheet").append(...tiles, ...(files.length > MOST_TILES ? [element("p", "quiet", `And ${counted(files.length - MOST_TILES, "more file")}.`)] : []));
  for (const [index, tile] of tiles.entries()) {
    // What the browser cannot show is not worth a second upload here.
    const bitmap = await createImageBitmap(files[index], { resizeWidth: TILE_WIDTH, resizeQuality: "medium" }).catch(() => undefined);
    const words = (await isDocument(files[index])) ? "Document" : "No preview";
    if (signal.aborted) return;
    tile.firstChild.append(bitmap ? thumbnail(bitmap, "") : words);
  }
}
