// A simulation job: submit it, follow its progress, and plot its points.

import { blob, call, followJob, json, postJson } from "../api.js";
import { $, counted, offerDownload, withdrawDownload } from "../dom.js";
import { Problem } from "../problems.js";
import { Task } from "../task.js";
import { plot } from "./chart.js";

const FILES = { csv: "format=csv", message_ber: "format=svg", image_ber: "format=svg&quantity=image_ber" };
const [csvLink, svgLink] = $("simulation-files").children;
const status = $("simulation-status");
let experiment;
let finished; // the `files` of the simulation on show, and the `stem` of their names

/** Use these settings from now on, and drop the job and the points of the ones before. */
export function simulateWith(settings) {
  experiment = settings;
  task.withdraw();
}

const task = new Task($("simulation-form"), {
  doing: "Simulating…",

  work({ trials, start }, { signal }) {
    if (experiment.prior === "auto") throw new Problem("A simulation draws its own images. Choose one of the samples under Image.");
    $("cancel").disabled = false;
    // Sent without the signal: only its reply tells which job to cancel.
    return followJob(postJson("jobs/simulation", { ...experiment, start, trials: Number(trials) }), {
      signal,
      onState(job) {
        $("progress").value = job.progress;
        status.textContent = job.status === "queued" ? "Waiting for a worker…" : "Simulating…";
      },
      async collect(path) {
        const { points } = await json(call(path, { signal }));
        const files = {};
        for (const [name, query] of Object.entries(FILES)) files[name] = await blob(call(`${path}?${query}`, { signal }));
        return { points, files };
      },
    });
  },

  show({ points, files }, { start }) {
    const bits = points.reduce((sum, point) => sum + point.bits, 0);
    finished = { files, stem: start === "truth" ? "simulation-from-truth" : "simulation" };
    offerFiles();
    $("cancel").disabled = true;
    $("progress").value = 1;
    status.textContent = `Done: ${counted(bits, "bit")} decoded${start === "truth" ? ", starting from the truth" : ""}.`;
    plot({ simulated: points, start });
  },

  clear() {
    finished = undefined;
    offerFiles();
    $("cancel").disabled = true;
    $("progress").value = 0;
    status.textContent = "Runs as a background job, with the settings above.";
    plot({ simulated: [] });
  },
});

function offerFiles() {
  $("simulation-files").hidden = !finished;
  if (!finished) return [csvLink, svgLink].forEach(withdrawDownload);
  const { files, stem } = finished;
  offerDownload(csvLink, files.csv, `${stem}.csv`);
  offerDownload(svgLink, files[$("quantity").querySelector(":checked").value], `${stem}.svg`);
}

$("quantity").addEventListener("input", offerFiles);
$("cancel").addEventListener("click", () => {
  task.withdraw();
  status.textContent = "Cancelled.";
});
