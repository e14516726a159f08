// A simulation job: submit it, follow its progress, and plot its points. It keeps the settings that
// it began with, whatever becomes of the controls, and is found again after a reload.

import { blob, call, json, postJson } from "../api.js";
import { $, counted, offerDownload, setValue, withdrawDownload } from "../dom.js";
import { NO_CONNECTION, endJob, note, patiently, submitJob, watchJob } from "../jobs.js";
import { Problem, lacksToken } from "../problems.js";
import { reveal, showError } from "../task.js";
import { plot } from "./chart.js";
import { describe, experiment, setControls } from "./experiment.js";

const FILES = { csv: "format=csv", message_ber: "format=svg", image_ber: "format=svg&quantity=image_ber" };
const IDLE = "Runs as a background job, with the settings above.";
const form = $("simulation-form");
const [csvLink, svgLink] = $("simulation-files").children;
// Shared by all tabs, so that one which is closed leaves no job that nobody can cancel.
const live = note("localStorage", "simulation");
let run = live.read(); // its `experiment`, `start`, `trials` and `id`, and at the end its `points` and `files`
let following; // aborts it
let awaitsToken = false;

async function follow() {
  const { signal } = (following = new AbortController());
  const patience = { signal, onTrouble: () => say(NO_CONNECTION) };
  awaitsToken = false;
  showError(form);
  say("Simulating…", 0);
  arrange();
  try {
    const request = { ...run.experiment, start: run.start, trials: run.trials };
    // Sent without the signal: only its reply tells which job to cancel.
    run.id ??= await submitJob((headers) => postJson("jobs/simulation", request, { headers }), { signal });
    live.write(run);
    const onState = (job) => say(job.status === "queued" ? "Waiting for a worker…" : "Simulating…", job.progress);
    await watchJob(run.id, { ...patience, onState });
    Object.assign(run, await patiently(() => collect(`jobs/${run.id}/result`, signal), patience));
  } catch (error) {
    if (!signal.aborted) showError(form, error);
    awaitsToken = lacksToken(error);
  }
  if (!awaitsToken) await end();
  following = undefined;
  if (run.points) {
    const bits = run.points.reduce((sum, point) => sum + point.bits, 0);
    say(`Done: ${counted(bits, "bit")} decoded${run.start === "truth" ? ", starting from the truth" : ""}.`, 1);
  } else {
    say(signal.aborted ? "Cancelled." : IDLE, 0);
    if (!awaitsToken) run = undefined;
  }
  arrange();
  if (run?.points && form.contains(document.activeElement)) reveal($("chart"));
}

async function collect(path, signal) {
  const { points } = await json(call(path, { signal }));
  const files = {};
  for (const [name, query] of Object.entries(FILES)) files[name] = await blob(call(`${path}?${query}`, { signal }));
  return { points, files };
}

async function end() {
  try {
    if (run.id) await endJob(run.id);
    if (live.read()?.id === run.id) live.write();
  } catch (error) {
    showError(form, error);
  }
}

function say(words, progress) {
  $("simulation-status").textContent = words;
  if (progress !== undefined) $("progress").value = progress;
}

/** Plot the simulation and offer its files, unless the controls now ask for another. */
function arrange() {
  const applies = run?.start === form.start.value && JSON.stringify(run.experiment) === JSON.stringify(experiment());
  const { points = [], files } = applies ? run : {};
  $("simulate").ariaDisabled = String(Boolean(following));
  $("cancel").disabled = !following;
  $("other-settings").hidden = !run || applies;
  if (run) {
    const settings = `${describe(run.experiment)}, started ${run.start === "truth" ? "from the truth" : "cold"}`;
    $("other-settings").firstElementChild.textContent = `Your simulation is kept, but not plotted: it is for ${settings}.`;
  }
  plot({ simulated: points, start: form.start.value });
  $("simulation-files").hidden = !files;
  if (!files) return [csvLink, svgLink].forEach(withdrawDownload);
  const stem = run.start === "truth" ? "simulation-from-truth" : "simulation";
  offerDownload(csvLink, files.csv, `${stem}.csv`);
  offerDownload(svgLink, files[$("quantity").querySelector(":checked").value], `${stem}.svg`);
}

function returnToSettings() {
  form.trials.value = run.trials;
  setValue(form.start, run.start);
  setControls(run.experiment);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (following) return showError(form, new Problem("A simulation is running. Cancel it to start another."));
  if (experiment().prior === "auto") {
    return showError(form, new Problem("A simulation draws its own images. Choose one of the samples under Image."));
  }
  run = { experiment: experiment(), start: form.start.value, trials: Number(form.trials.value) };
  follow();
});
$("cancel").addEventListener("click", () => {
  say("Cancelling…");
  following.abort();
});
$("other-settings").lastElementChild.addEventListener("click", returnToSettings);
form.closest("[data-view]").addEventListener("input", arrange);
addEventListener("token", () => awaitsToken && follow());

say(IDLE);
if (run) {
  returnToSettings();
  follow();
}
