// A simulation job: submit it, follow its progress, and plot its points. It keeps the settings that
// it began with, whatever becomes of the controls, and is found again after a reload. A finished one
// stays until the next has finished.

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
const kept = note("sessionStorage", "finished simulation");
let run = live.read(); // its `experiment`, `start`, `trials` and `id`
let finished = kept.read(); // the same, with its `points` and the text of its `files`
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
    finished = { ...run, ...(await patiently(() => collect(`jobs/${run.id}/result`, signal), patience)) };
    kept.write(finished);
  } catch (error) {
    if (!signal.aborted) showError(form, error);
    awaitsToken = lacksToken(error);
  }
  if (!awaitsToken) await end();
  following = undefined;
  const isDone = finished && finished.id === run.id;
  if (!awaitsToken) run = undefined;
  if (signal.aborted && !isDone) say("Cancelled.", 0);
  else sayWhatIsDone();
  arrange();
  if (isDone && form.contains(document.activeElement)) reveal($("chart"));
}

function sayWhatIsDone() {
  if (!finished) return say(IDLE, 0);
  const bits = finished.points.reduce((sum, point) => sum + point.bits, 0);
  say(`Done: ${counted(bits, "bit")} decoded${finished.start === "truth" ? ", starting from the truth" : ""}.`, 1);
}

async function collect(path, signal) {
  const { points } = await json(call(path, { signal }));
  const files = {};
  for (const [name, query] of Object.entries(FILES)) files[name] = await (await blob(call(`${path}?${query}`, { signal }))).text();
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
  const applies = (one) => one?.start === form.start.value && JSON.stringify(one.experiment) === JSON.stringify(experiment());
  const { points = [], files } = applies(finished) ? finished : {};
  const latest = run ?? finished;
  $("simulate").ariaDisabled = String(Boolean(following));
  $("cancel").disabled = !following;
  $("other-settings").hidden = !latest || applies(latest);
  if (latest) {
    const settings = `${describe(latest.experiment)}, started ${latest.start === "truth" ? "from the truth" : "cold"}`;
    $("other-settings").firstElementChild.textContent = `Your simulation is kept, but not plotted: it is for ${settings}.`;
  }
  plot({ simulated: points, start: form.start.value });
  $("simulation-files").hidden = !files;
  if (!files) return [csvLink, svgLink].forEach(withdrawDownload);
  const stem = finished.start === "truth" ? "simulation-from-truth" : "simulation";
  offerDownload(csvLink, new Blob([files.csv], { type: "text/csv" }), `${stem}.csv`);
  offerDownload(svgLink, new Blob([files[$("quantity").querySelector(":checked").value]], { type: "image/svg+xml" }), `${stem}.svg`);
}

function returnToSettings() {
  const latest = run ?? finished;
  form.trials.value = latest.trials;
  setValue(form.start, latest.start);
  setControls(latest.experiment);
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

sayWhatIsDone();
if (run ?? finished) returnToSettings();
if (run) follow();
