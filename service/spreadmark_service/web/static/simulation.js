// A simulation job: submit it, follow its progress, and plot its points.

import { blob, call, json, postJson } from "./api.js";
import { NOISE_RANGE, plot } from "./chart.js";
import { $, offerDownload, onSubmit } from "./dom.js";

const STATES = {
  queued: "Waiting for a worker…",
  running: "Simulating…",
  cancelled: "Cancelled.",
  failed: "Failed.",
};
let experiment;
let live; // the path of the job that is being followed

/** Use these settings from now on, and drop the job and the points of the ones before. */
export function simulateWith(settings) {
  experiment = settings;
  cancel();
  clear();
}

function cancel() {
  // A job that cannot be reached ends and expires by itself.
  if (live) call(live, { method: "DELETE" }).catch(() => {});
  live = undefined;
}

function clear() {
  $("progress").value = 0;
  $("simulation-status").textContent = "Runs as a background job, with the settings above.";
  $("simulation-files").hidden = true;
  plot({ simulated: [] });
}

$("cancel").addEventListener("click", () => {
  cancel();
  $("simulation-status").textContent = STATES.cancelled;
});

onSubmit($("simulation-form"), async ({ trials }, signal) => {
  if (!experiment) throw new Error("Run a trial first.");
  if (experiment.prior === "auto") throw new Error("A simulation draws its own images. Choose a prior above.");
  cancel();
  clear();
  const [low, high] = NOISE_RANGE;
  const ebn0_db = Array.from({ length: high - low + 1 }, (_, i) => low + i);
  let job = await json(postJson("jobs/simulation", { ...experiment, ebn0_db, trials: Number(trials) }, signal));
  const path = (live = `jobs/${job.id}`);
  $("cancel").disabled = false;
  try {
    while (live === path && !job.finished_at) {
      $("progress").value = job.progress;
      $("simulation-status").textContent = STATES[job.status];
      job = await json(call(`${path}?wait=0.25`, { signal }));
    }
  } catch (error) {
    if (live === path) throw error;
  } finally {
    $("cancel").disabled = !signal.aborted;
  }
  if (live !== path) return;
  live = undefined;
  $("simulation-status").textContent = STATES[job.status] ?? "";
  await showResult(path, signal);
});

async function showResult(path, signal) {
  const { points } = await json(call(`${path}/result`, { signal }));
  for (const link of $("simulation-files").children) {
    const { format } = link.dataset;
    offerDownload(link, await blob(call(`${path}/result?format=${format}`, { signal })), `simulation.${format}`);
  }
  const bits = points.reduce((sum, point) => sum + point.bits, 0);
  $("progress").value = 1;
  $("simulation-status").textContent = `Done: ${bits.toLocaleString("en")} bits decoded.`;
  $("simulation-files").hidden = false;
  plot({ simulated: points });
}
