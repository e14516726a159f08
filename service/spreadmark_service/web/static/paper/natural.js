// The paper's decoder on a photograph: mark it, add noise, and decode message and picture together.

import { blob, json, postForm } from "../api.js";
import { $, counted, showFacts } from "../dom.js";
import { postWork } from "../jobs.js";
import { samplePicture } from "../photos/sample.js";
import { Picker } from "../picker.js";
import { amplify, bitmapOf, draw, erase, fromBase64, middleOf, pixelsOf } from "../pictures.js";
import { Problem } from "../problems.js";
import { Task, fieldsOf, reveal } from "../task.js";
import { randomBits, share } from "./errors.js";

const MOST_PIXELS = 768 * 512;
const GAIN = 10;
const LUMA = [0.299, 0.587, 0.114];
const form = $("natural-form");
const canvases = [...$("natural-panels").querySelectorAll("canvas")];
let shown; // the bitmaps: original, marked, attacked and restored

const picture = new Picker($("natural-drop"), (file) => file && task.run());

const task = new Task(form, {
  doing: "Decoding…",
  inputs: () => ({ ...fieldsOf(form), image: picture.file }),

  async work({ image, grey, carries, text, rate, psnr, sigma, informed }, run) {
    const { signal } = run;
    if (carries === "text" && !text) throw new Problem("Enter a text to hide.", { field: "text" });
    const host = middleOf(await bitmapOf(image ?? (await samplePicture()), signal), MOST_PIXELS);
    const original = flattened(host, grey);
    const message = carries === "text" ? { text } : { bits: randomBits(rate * host.width * host.height) };
    const coding = { key: String(Math.random()), rate, psnr };
    const [marked, predicted] = await Promise.all([
      blob(postForm("natural/embed", { image: original, ...message, ...coding }, { signal })),
      json(postForm("natural/predict", { image: original, rate, psnr, sigma }, { signal })),
    ]);
    const attacked = Number(sigma) ? await blob(postForm("photos/attack", { image: marked, sigma }, { signal })) : marked;
    const asked = { image: attacked, expected_bits: message.bits, original: informed && original, include_image: true, ...coding };
    const decoded = await json(postWork("natural/decode", "natural-decode", asked, run));
    const files = [host, marked, attacked, decoded.restored_image ? fromBase64(decoded.restored_image) : host];
    return { message, decoded, predicted, bitmaps: await Promise.all(files.map((file) => bitmapOf(file, signal))) };
  },

  show({ message, decoded, predicted, bitmaps }, { informed, sigma }) {
    shown = bitmaps;
    const [marked, attacked, restored] = paint();
    showFacts($("natural-facts"), {
      "Message bits": message.bits?.length.toLocaleString("en"),
      "Measured BER": message.bits && share(decoded.ber),
      // The prediction is for a decoder without the original.
      "Predicted BER": message.bits && !informed && share(predicted.message_ber),
      "Decoder’s own estimate": message.bits && share(decoded.estimated_ber),
      "The text": message.text && (decoded.text === message.text ? "Read whole" : "Not read"),
      "Room for": message.text && counted(predicted.capacity_bytes, "byte"),
      "Readable after this noise": message.text && !informed && Number(sigma) > 0 && counted(predicted.readable_bytes, "byte"),
      "σ learnt, with the photo’s grain": decoded.sigma?.toFixed(2),
      Rounds: String(decoded.iterations),
      "PSNR, marked": marked,
      "PSNR, attacked": attacked,
      "PSNR, restored": !informed && restored,
    });
    $("natural-remark").textContent = remarkOn(message, decoded, informed);
    if (document.activeElement === form.querySelector(".primary")) reveal($("natural-facts"));
  },

  clear() {
    shown = undefined;
    canvases.forEach(erase);
    $("natural-facts").replaceChildren();
    $("natural-remark").textContent = "";
  },
});

/**
 * Make a picture opaque, and grey if asked, and return it as a PNM file. A canvas saves even a grey
 * picture in three channels, and the decoder would have only to subtract one from another.
 */
function flattened(canvas, grey) {
  const image = pixelsOf(canvas);
  const levels = image.data;
  let isGrey = true;
  for (let i = 0; i < levels.length; i += 4) {
    if (grey) levels.fill(LUMA[0] * levels[i] + LUMA[1] * levels[i + 1] + LUMA[2] * levels[i + 2], i, i + 3);
    isGrey &&= levels[i] === levels[i + 1] && levels[i] === levels[i + 2];
    levels[i + 3] = 255;
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  const [magic, channels] = isGrey ? ["P5", 1] : ["P6", 3];
  return new File([`${magic} ${image.width} ${image.height} 255\n`, levels.filter((_, i) => i % 4 < channels)], "host.pnm");
}

/** Draw the panels, and return how close each later one is to the original. */
function paint() {
  const [original, ...later] = canvases.map((canvas, index) => draw(canvas, shown[index]));
  const closeness = later.map((canvas) => psnrOf(canvas, original));
  if ($("natural-difference").checked) for (const canvas of later) amplify(canvas, canvas, GAIN, original);
  return closeness;
}

function psnrOf(canvas, original) {
  const [levels, truth] = [pixelsOf(canvas).data, pixelsOf(original).data];
  const squares = levels.reduce((sum, level, i) => sum + (level - truth[i]) ** 2, 0);
  return squares ? `${(10 * Math.log10((255 ** 2 * 0.75 * levels.length) / squares)).toFixed(1)} dB` : "Identical";
}

function remarkOn(message, { found, exact, clipped }, informed) {
  if (informed) return "The decoder was given the original, so only the noise stood in its way.";
  if (exact) return `The file was untouched, so the mark came off and left the original itself${clipped ? `, but for ${counted(clipped, "pixel")} that had clipped` : ""}.`;
  if (message.text && !found) return "Too many bits were wrong for the error correction. Try less noise, a lower rate or a lower PSNR.";
  return "The decoder had the key, but neither the original nor the noise level. The prediction is ours, and is made from the unmarked photograph.";
}

form.addEventListener("input", () => ($("natural-text").hidden = form.carries.value !== "text"));
form.addEventListener("change", () => task.run());
$("natural-difference").addEventListener("input", () => shown && paint());
