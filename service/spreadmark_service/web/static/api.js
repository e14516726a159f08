// Calls to the public API. Every URL is relative, so that the page works under any path prefix.

import { $ } from "./dom.js";
import { Problem, problemOf } from "./problems.js";

const POLL_SECONDS = 0.25;
let token = "";

/** Resolve to whether a token was given. It lives in this page's memory only. */
export function askForToken(reason) {
  const dialog = $("token-dialog");
  $("token-reason").textContent = reason;
  dialog.returnValue = "";
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => {
    const closed = () => {
      const given = dialog.returnValue === "use";
      if (given) token = dialog.querySelector("input").value.trim();
      resolve(given);
    };
    dialog.addEventListener("close", closed, { once: true });
  });
}

/** Return a successful reply, or throw a Problem. */
export async function call(path, options = {}) {
  // A page of another site cannot send this header unasked, so it vouches for us behind a proxy.
  const headers = { "X-Requested-With": "spreadmark", ...options.headers };
  // A header holds bytes, so a token beyond ASCII goes as its UTF-8.
  if (token) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  const reply = await fetch(`v1/${path}`, { ...options, headers }).catch((error) => {
    throw error.name === "AbortError" ? error : new Problem("The service does not answer. Is it running?");
  });
  if (reply.ok) return reply;
  const reason = token ? "The service refused that token." : "This service needs a token.";
  if (reply.status === 401 && (await askForToken(reason))) return call(path, options);
  throw await problemOf(reply);
}

/** Send a form. Fields that are undefined are left out. */
export async function postForm(path, fields, signal) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) {
    if (value instanceof File) await requireReadable(value);
    if (value !== undefined) body.append(name, value);
  }
  return call(path, { method: "POST", body, signal });
}

// To `fetch`, a file that has changed on disk looks like a network that is down.
async function requireReadable(file) {
  await file.slice(0, 1).arrayBuffer().catch(() => {
    throw new Problem(`“${file.name}” has changed or moved since it was chosen. Choose it again.`);
  });
}

export function postJson(path, fields, signal) {
  const headers = { "Content-Type": "application/json" };
  return call(path, { method: "POST", headers, body: JSON.stringify(fields), signal });
}

export const json = async (reply) => (await reply).json();
export const blob = async (reply) => (await reply).blob();

/**
 * Follow a submitted job to its end, and return what `collect(resultPath)` makes of it.
 * The job is then erased, or cancelled if `signal` aborts first.
 */
export async function followJob(submission, { signal, onState, collect }) {
  let job = await json(submission);
  const path = `jobs/${job.id}`;
  try {
    while (!job.finished_at) {
      signal.throwIfAborted();
      onState(job);
      job = await json(call(`${path}?wait=${POLL_SECONDS}`, { signal }));
    }
    return await collect(`${path}/result`);
  } finally {
    // A job that cannot be reached ends and expires by itself.
    call(path, { method: "DELETE" }).catch(() => {});
  }
}

/** Return the reply of a photo route, by way of a job if it is too much for a direct request. */
export async function postPhoto(operation, fields, { signal, say }) {
  try {
    return await postForm(`photos/${operation}`, fields, signal);
  } catch (error) {
    if (error.code !== "too_much_work") throw error;
  }
  // Sent without the signal: only its reply tells which job to cancel.
  return followJob(postForm(`jobs/photo-${operation}`, fields), {
    signal,
    onState: ({ status, progress }) =>
      say(status === "queued" ? "Waiting for a worker…" : `A large picture: ${Math.round(100 * progress)}% done…`),
    collect: async (path) => {
      const reply = await call(path, { signal });
      return new Response(await reply.blob(), reply);
    },
  });
}
