// One trial of the paper's pipeline, measured against its theory.

import { blob, call, json, postForm, postJson } from "./api.js";
import { NOISE_RANGE, plot } from "./chart.js";
import { $, dropZone, onSubmit, requireFile, showFacts } from "./dom.js";
import { amplify, bitmapOf, draw, fileOf, pixelsOf } from "./pictures.js";
import { simulateWith } from "./simulation.js";

const SIDE = 256;
// A signal's file spans ±8. The panels show ±3, where nearly all of it lies.
const SIGNAL_GAIN = 8 / 3;
const form = $("trial-form");
let charted; // the settings that the chart's points share
let trials = [];

export function openPaper() {
  if (!charted) form.requestSubmit();
}

dropZone($("plane-drop"), () => {
  form.prior.value = "auto";
  form.dispatchEvent(new Event("change"));
});

form.addEventListener("change", () => {
  const own = form.prior.value === "auto";
  $("own-picture").hidden = !own;
  if (!own || form.image.files.length) form.requestSubmit();
});

onSubmit(form, async (fields, signal) => {
  const { prior, alpha, rate, codes, ebn0_db } = fields;
  const plane = await planeOf(fields, signal);
  const planeBitmap = await bitmapOf(plane, signal);
  const length = Math.floor(rate * planeBitmap.width * planeBitmap.height);
  const bits = Array.from({ length }, () => Math.round(Math.random())).join("");
  const coding = { key: String(Math.random()), rate, codes };
  const marked = await blob(postForm("binary/embed", { image: plane, bits, ...coding }, signal));
  const attacked = await blob(postForm("binary/attack", { image: marked, ebn0_db }, signal));
  const asked = { image: attacked, prior, expected_bits: bits, include_image: true, ...coding };
  const decoded = await json(postForm("binary/decode", asked, signal));
  const restored = new Blob([Uint8Array.from(atob(decoded.restored_image), (c) => c.charCodeAt(0))]);
  const theory = await theoryOf(rate, alpha, signal);

  draw($("plane"), planeBitmap);
  draw($("restored"), await bitmapOf(restored, signal));
  for (const [id, file] of Object.entries({ marked, attacked })) {
    amplify($(id), draw($(id), await bitmapOf(file, signal)), SIGNAL_GAIN);
  }
  const predicted = theory.find((point) => point.decoder === "blind" && point.ebn0_db === Number(ebn0_db));
  showFacts($("trial-facts"), {
    "Message bits": length.toLocaleString("en"),
    "Measured BER": share(decoded.ber),
    "Theory’s BER": share(predicted.message_ber),
    "Decoder’s own estimate": share(decoded.estimated_ber),
    "Pixels wrong": share(differing($("plane"), $("restored"))),
    "σ learnt": decoded.sigma.toFixed(2),
  });

  const settings = [prior, alpha, rate, codes, fields.binarize, fields.image.name].join();
  if (settings !== charted) {
    [charted, trials] = [settings, []];
    simulateWith({ prior, codes, rates: [Number(rate)], alphas: [Number(alpha)] });
  }
  trials.push({ ebn0_db: Number(ebn0_db), message_ber: decoded.ber });
  plot({ theory, trial: trials });
});

async function planeOf({ prior, alpha, image, binarize }, signal) {
  if (prior !== "auto") {
    return blob(postJson("binary/sample", { prior, alpha: Number(alpha), width: SIDE, height: SIDE }, signal));
  }
  requireFile(image);
  const small = draw(document.createElement("canvas"), await bitmapOf(image, signal), SIDE ** 2);
  const file = await fileOf(small, "small.png", "image/png");
  return blob(postForm("binary/binarize", { image: file, method: binarize }, signal));
}

async function theoryOf(rate, alpha, signal) {
  const [ebn0_db_min, ebn0_db_max] = NOISE_RANGE;
  const query = { rate, alpha, decoder: "blind,informed", ebn0_db_min, ebn0_db_max, ebn0_db_step: 0.25 };
  return (await json(call(`theory/curve?${new URLSearchParams(query)}`, { signal }))).points;
}

function differing(first, second) {
  const [a, b] = [pixelsOf(first).data, pixelsOf(second).data];
  return a.filter((level, i) => i % 4 === 0 && level !== b[i]).length / (a.length / 4);
}

const share = (value) => (value && value < 1e-4 ? value.toExponential(1) : value.toFixed(4));
