// One trial of the paper's pipeline, beside the theory, or beside the prediction for one's own picture.

import { blob, call, json, postForm, postJson } from "../api.js";
import { $, showFacts, showRangeValues } from "../dom.js";
import { Picker } from "../picker.js";
import { amplify, bitmapOf, draw, erase, fileOf, fromBase64, middleOf, pixelsOf } from "../pictures.js";
import { Problem } from "../problems.js";
import { Task, fieldsOf, reveal } from "../task.js";
import { plot } from "./chart.js";
import { STICKING, randomBits, share } from "./errors.js";
import { SIDE, limitChoices, rangeOf } from "./experiment.js";

// A signal's file spans ±8. The panels show ±3, where nearly all of it lies.
const SIGNAL_GAIN = 8 / 3;
// The infinite-range prior leans neither way up to this α, so no decoder can tell such values apart.
const CRITICAL_ALPHA = 1;
const BELOW_CRITICAL = "Every α up to 1 gives the same images, half white and half black, so the decoder can learn only that α is no more than 1.";
const SOURCES = {
  infinite_range: "The theory is the paper’s, for random codes and the infinite-range prior.",
  ising: "The paper has no theory for the 2D Ising prior. This one is ours. It is sampled from another image of this α, and ± is its standard error. A single trial scatters more.",
  auto: "The prediction is ours, not the paper’s. It is made from this picture alone, without marking it.",
};
const ROUGH_ALPHA = 2;
const ROUGH = "At a large α a sample is rougher than α implies, so a decoder that learns α does better than one that is told it.";
const PANELS = ["plane", "marked", "attacked", "restored"];
const form = $("trial-form");
let charted = []; // the settings that the chart's points share
let trials = [];
let curve; // the latest `path` of the theory, and its `points`

const picture = new Picker($("plane-drop"), (file) => {
  form.prior.value = "auto";
  arrange();
  if (file) task.run();
  else task.withdraw();
});

const inputs = () => ({ ...fieldsOf(form), image: picture.file });

const task = new Task(form, {
  doing: "Decoding…",
  inputs,

  async work(fields, { signal }) {
    const { prior, alpha, rate, codes, ebn0_db, learn } = fields;
    const plane = await planeOf(fields, signal);
    const { width, height } = await bitmapOf(plane, signal);
    const bits = randomBits(rate * width * height);
    const coding = { key: String(Math.random()), rate, codes };
    const marked = await blob(postForm("binary/embed", { image: plane, bits, ...coding }, { signal }));
    const attacked = await blob(postForm("binary/attack", { image: marked, ebn0_db }, { signal }));
    const told = learn ? {} : { ebn0_db, alpha: prior === "auto" ? undefined : alpha };
    const asked = { image: attacked, prior, expected_bits: bits, include_image: true, ...coding, ...told };
    const decoded = await json(postForm("binary/decode", asked, { signal }));
    const files = [plane, marked, attacked, fromBase64(decoded.restored_image)];
    const bitmaps = await Promise.all(files.map((file) => bitmapOf(file, signal)));
    const trial = { length: bits.length, decoded, bitmaps, theory: [] };
    if (codes !== "random") return trial;
    // For a sample too: only this reply says whether blocks of this size stick.
    const predicting = json(postForm("binary/predict", { image: plane, rate, prior, ebn0_db, alpha: told.alpha }, { signal }));
    const [predicted, theory] = await Promise.all([predicting, theoryOf(fields, decoded, signal)]);
    return { ...trial, predicted, theory };
  },

  show({ length, decoded, bitmaps, theory, predicted }, fields) {
    const { prior, learn, ebn0_db } = fields;
    PANELS.forEach((id, index) => draw($(id), bitmaps[index]));
    for (const id of ["marked", "attacked"]) amplify($(id), $(id), SIGNAL_GAIN);
    const point = { ebn0_db: Number(ebn0_db), message_ber: decoded.ber, image_ber: differing($("plane"), $("restored")) };
    const expected = prior === "auto" ? predicted : theory.find((other) => other.decoder === "blind" && other.ebn0_db === point.ebn0_db);
    const whose = prior === "auto" ? "Predicted" : expected?.sampled ? "Our theory’s" : "Theory’s";
    const learnsAlpha = learn || prior === "auto";
    // An estimate is a little off: a sample of this size has never quite as many white pixels as black.
    const isFlat = learnsAlpha && decoded.prior === "infinite_range" && decoded.alpha < CRITICAL_ALPHA + 0.005;
    showFacts($("trial-facts"), {
      "Message bits": length.toLocaleString("en"),
      "Measured BER": share(point.message_ber),
      [`${whose} BER`]: expected && share(expected.message_ber, expected.message_ber_error),
      "Decoder’s own estimate": share(decoded.estimated_ber),
      "Measured image BER": share(point.image_ber),
      [`${whose} image BER`]: expected && share(expected.image_ber, expected.image_ber_error),
      "α learnt": learnsAlpha && (isFlat ? "1 or less" : decoded.alpha?.toFixed(2)),
      "σ learnt": learn && decoded.sigma.toFixed(2),
    });
    $("theory-scope").textContent = scopeOf(fields, predicted) + (isFlat ? ` ${BELOW_CRITICAL}` : "");
    trials.push({ ...point, near_transition: predicted?.near_transition, predicted: prior === "auto" && predicted });
    plot({ theory, trial: trials });
    if (document.activeElement === form.querySelector(".primary")) reveal($("trial-facts"));
  },

  clear() {
    for (const id of PANELS) erase($(id));
    $("trial-facts").replaceChildren();
    $("theory-scope").textContent = "";
  },
});

/** Say what the figures that stand beside a trial's own are, and whether they hold. */
function scopeOf({ prior, codes, learn, alpha }, predicted) {
  if (!predicted) return `No theory is shown: it covers random codes, not ${codes} ones.`;
  const words = [SOURCES[prior], predicted.near_transition && STICKING];
  if (prior === "infinite_range" && !predicted.near_transition) words.push("It covers this case.");
  if (prior === "ising" && !learn && alpha > ROUGH_ALPHA) words.push(ROUGH);
  return words.filter(Boolean).join(" ");
}

/** Fit the controls to the settings, and start the chart afresh if they are new. */
function arrange() {
  const range = rangeOf(form.rate.value);
  [form.ebn0_db.min, form.ebn0_db.max] = range;
  showRangeValues();
  limitChoices();
  const { prior, alpha, rate, codes, learn, binarize, image } = inputs();
  $("own-picture").hidden = prior !== "auto";
  $("smoothness").hidden = prior === "auto";

  const settings = [prior, alpha, rate, codes, learn, binarize, image];
  if (settings.every((value, index) => value === charted[index])) return;
  [charted, trials] = [settings, []];
  plot({ range, theory: [], trial: [] });
}

const view = form.closest("[data-view]");
let wasOpened = false;

form.addEventListener("input", arrange);
form.addEventListener("change", () => {
  if (wasOpened && (form.prior.value !== "auto" || picture.file)) task.run();
});
view.addEventListener("open", () => {
  if (wasOpened) return;
  wasOpened = true;
  arrange();
  task.run();
});

async function planeOf({ prior, alpha, image, binarize }, signal) {
  if (prior !== "auto") {
    return blob(postJson("binary/sample", { prior, alpha: Number(alpha), width: SIDE, height: SIDE }, { signal }));
  }
  if (!image) throw new Problem("Choose a picture first.", { field: "image" });
  // Bits are taken from the file as it is: resampling it first would make new ones.
  const plane = await bitmapOf(await blob(postForm("binary/binarize", { image, method: binarize }, { signal })), signal);
  // A threshold keeps the look of the whole. In the other planes only neighbours have anything in common.
  const small = binarize === "threshold" ? draw(document.createElement("canvas"), plane, SIDE ** 2, { smooth: false }) : middleOf(plane, SIDE ** 2);
  return fileOf(small, "plane.png", "image/png");
}

/** Resolve to the points of the theory's curves for a trial's images, if it has any. */
async function theoryOf({ prior, alpha, rate, learn }, decoded, signal) {
  if (prior === "auto" && decoded.prior === "ising") return [];
  // The infinite-range prior sees only the share of white pixels, so any picture is as good as a sample of it.
  const images = prior === "auto" ? { alpha: decoded.alpha } : { prior, alpha, learn: Boolean(learn) };
  const [ebn0_db_min, ebn0_db_max] = rangeOf(rate);
  const path = `theory/curve?${new URLSearchParams({ ...images, rate, decoder: "blind,informed", ebn0_db_min, ebn0_db_max, ebn0_db_step: 0.25 })}`;
  if (curve?.path !== path) curve = { path, points: (await json(call(path, { signal }))).points };
  return curve.points;
}

function differing(first, second) {
  const [a, b] = [pixelsOf(first).data, pixelsOf(second).data];
  return a.filter((level, i) => i % 4 === 0 && level !== b[i]).length / (a.length / 4);
}
