// Jobs go on without the page, so whatever starts one must find it again or end it.

import { blob, call, json, postForm } from "./api.js";
import { percent } from "./dom.js";

export const NO_CONNECTION = "No connection to the service. The work goes on there, and this page keeps trying…";
const POLL_SECONDS = 0.5;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [250, 4000];
// A proxy that refuses an upload by closing on it looks like a network cut, however often we try.
const SUBMISSION_TRIES = 8;

/** Resolve to what `attempt` does, trying again after a failure that may pass. */
export async function patiently(attempt, { signal, onTrouble, tries = Infinity } = {}) {
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    signal?.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      if (!error.mayPass || !--tries) throw error;
      onTrouble?.();
    }
    await new Promise((resume) => setTimeout(resume, pause));
  }
}

/** Resolve to the id of the job that `send(headers)` submits. Sent twice, it is still one job. */
export async function submitJob(send, patience) {
  const headers = { "Idempotency-Key": crypto.getRandomValues(new Uint8Array(16)).join(".") };
  return (await patiently(() => json(send(headers)), { ...patience, tries: SUBMISSION_TRIES })).id;
}

/** Resolve to a job once it has ended. Until then, `onState` gets each state of it. */
export async function watchJob(id, { signal, onState, onTrouble }) {
  for (;;) {
    const job = await patiently(() => json(call(`jobs/${id}?wait=${POLL_SECONDS}`, { signal })), { signal, onTrouble });
    if (job.finished_at) return job;
    onState(job);
  }
}

/** Cancel a job if it is live, and erase it. One that is gone already is no failure. */
export async function endJob(id, options) {
  const remove = () => patiently(() => call(`jobs/${id}`, { ...options, method: "DELETE" }));
  try {
    if ((await remove()).status !== 204) await remove();
  } catch (error) {
    if (error.code !== "job_not_found") throw error;
  }
}

/** Return the reply of a route, by way of the job `kind` if it is too much for a direct request. */
export async function postWork(path, kind, fields, { signal, say }) {
  try {
    return await postForm(path, fields, { signal });
  } catch (error) {
    if (error.code !== "too_much_work") throw error;
  }
  // Sent without the signal: only its reply tells which job to cancel.
  const id = await submitJob((headers) => postForm(`jobs/${kind}`, fields, { headers }), { signal });
  // If this fails too, the job ends and expires by itself.
  const end = () => endJob(id, { keepalive: true, unasked: true }).catch(() => {});
  addEventListener("pagehide", end);
  try {
    const patience = { signal, onTrouble: () => say(NO_CONNECTION) };
    const onState = ({ status, progress }) => say(status === "queued" ? "Waiting for a worker…" : `Long work: ${percent(progress)} done…`);
    await watchJob(id, { ...patience, onState });
    return await patiently(async () => {
      const reply = await call(`jobs/${id}/result`, { signal });
      return new Response(await blob(reply), reply);
    }, patience);
  } finally {
    removeEventListener("pagehide", end);
    end();
  }
}

export const postPhoto = (operation, fields, run) => postWork(`photos/${operation}`, `photo-${operation}`, fields, run);

/**
 * Return a note that outlasts a reload, in the `area` "sessionStorage" or "localStorage". It is for
 * finding a job again, and never holds a key or a token. `write` returns whether the browser took it.
 */
export function note(area, subject) {
  // Several services may share a host, each under its own prefix.
  const name = `spreadmark ${location.pathname} ${subject}`;
  return {
    read() {
      try {
        return JSON.parse(window[area].getItem(name)) ?? undefined;
      } catch {
        return undefined;
      }
    },
    write(value) {
      try {
        if (value) window[area].setItem(name, JSON.stringify(value));
        else window[area].removeItem(name);
        return true;
      } catch {
        return false;
      }
    },
  };
}
