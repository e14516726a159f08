// Image files on canvases.

import { blob, postForm } from "./api.js";

// Safari draws nothing on a larger canvas.
const MOST_PIXELS = 4096 * 4096;
const THUMBNAIL_PIXELS = 1280 * 960;

/** Resolve to whether a file starts as a PDF does, or as the documents that are a ZIP inside. */
export const isDocument = async (file) => /^(%PDF|PK\x03\x04)/.test(await file.slice(0, 4).text().catch(() => ""));

/** Decode a file. What a browser cannot show, such as TIFF or HEIC, the service converts with `edits`. */
export async function bitmapOf(file, signal, edits) {
  const bitmap = await createImageBitmap(file).catch(async () =>
    createImageBitmap(await blob(postForm("photos/attack", { image: file, ...edits }, { signal }))),
  );
  signal?.throwIfAborted();
  return bitmap;
}

/** As `bitmapOf`, for a picture that a result can do without: undefined if it cannot be shown. */
export async function previewOf(file, signal, edits) {
  if (file && !(await isDocument(file))) return bitmapOf(file, signal, edits).catch(() => undefined);
}

/** The conversion for a thumbnail: far quicker than the lossless one that a comparison needs. */
export const ROUGHLY = { jpeg_quality: 85 };

/** Return words to add to those for work on these files, if their format makes it slow. */
export const slowness = (files) =>
  files.some(({ name }) => /\.(hei[cf]|hif|avif)$/i.test(name)) ? " HEIC and AVIF are slow formats: a large photo can take half a minute." : "";

export const fromBase64 = (text) => new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);

/** Return a new canvas with a picture at screen size, named for those who cannot see it. */
export function thumbnail(bitmap, label) {
  return Object.assign(draw(document.createElement("canvas"), bitmap, THUMBNAIL_PIXELS), { role: "img", ariaLabel: label });
}

export function erase(canvas) {
  canvas.getContext("2d", { willReadFrequently: true }).clearRect(0, 0, canvas.width, canvas.height);
}

function fitted({ width, height }, mostPixels) {
  const scale = Math.min(1, Math.sqrt(mostPixels / (width * height)));
  return { width: Math.max(1, Math.floor(width * scale)), height: Math.max(1, Math.floor(height * scale)) };
}

/** Draw a whole picture, shrunk to `mostPixels`. Unless `smooth`, pixels are picked and never mixed. */
export function draw(canvas, bitmap, mostPixels = MOST_PIXELS, { smooth = true } = {}) {
  const context = Object.assign(canvas, fitted(bitmap, mostPixels)).getContext("2d", { willReadFrequently: true });
  context.imageSmoothingEnabled = smooth;
  context.imageSmoothingQuality = "high";
  context.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  return canvas;
}

/** Draw the `part` of a picture, which has `scale` pixels to each of the part's. */
export function drawPart(canvas, bitmap, { left, top, width, height }, scale = 1) {
  const context = Object.assign(canvas, { width, height }).getContext("2d", { willReadFrequently: true });
  context.imageSmoothingQuality = "high";
  context.drawImage(bitmap, left * scale, top * scale, width * scale, height * scale, 0, 0, width, height);
  return canvas;
}

/** Return a new canvas with the middle of a picture, pixel for pixel, of at most `mostPixels`. */
export function middleOf(bitmap, mostPixels) {
  const { width, height } = fitted(bitmap, mostPixels);
  const [left, top] = [(bitmap.width - width) >> 1, (bitmap.height - height) >> 1];
  return drawPart(document.createElement("canvas"), bitmap, { left, top, width, height });
}

export const pixelsOf = (canvas) => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);

/** Paint `target` mid-grey, plus `gain` times how far `canvas` lies from `reference` or from grey. */
export function amplify(target, canvas, gain, reference) {
  const image = pixelsOf(canvas);
  const levels = image.data;
  const base = reference && pixelsOf(reference).data;
  for (let i = 0; i < levels.length; i++) {
    if (i % 4 < 3) levels[i] = 128 + gain * (levels[i] - (base ? base[i] : 128));
  }
  target.width = image.width;
  target.height = image.height;
  target.getContext("2d").putImageData(image, 0, 0);
}

export function fileOf(canvas, name, type) {
  return new Promise((resolve) => canvas.toBlob((data) => resolve(new File([data], name, { type })), type, 0.95));
}
