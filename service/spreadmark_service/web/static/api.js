// Calls to the public API. Every URL is relative, so that the page works under any path prefix.

import { $ } from "./dom.js";
import { Problem, problemOf, unreachable } from "./problems.js";

let token = "";

export const hasToken = () => Boolean(token);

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
      if (given) dispatchEvent(new Event("token"));
    };
    dialog.addEventListener("close", closed, { once: true });
  });
}

/**
 * Return a successful reply, or throw a Problem. Beside those of `fetch`, the options are
 * `onSent(share)`, for the progress of an upload, and `unasked`, for a call that the user did not
 * ask for, and which must therefore not ask for a token.
 */
export async function call(path, options = {}) {
  // A page of another site cannot send this header unasked, so it vouches for us behind a proxy.
  const headers = { "X-Requested-With": "spreadmark", ...options.headers };
  // A header holds bytes, so a token beyond ASCII goes as its UTF-8.
  if (token) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  const reply = await (options.onSent ? upload : fetch)(`v1/${path}`, { ...options, headers }).catch(cutOff);
  if (reply.ok) return reply;
  const reason = token ? "The service refused that token." : "This service needs a token.";
  if (reply.status === 401 && !options.unasked && (await askForToken(reason))) return call(path, options);
  throw await problemOf(reply);
}

function cutOff(error) {
  throw error.name === "AbortError" ? error : unreachable();
}

// `fetch` cannot tell how much of a body it has sent.
function upload(url, { method, headers, body, signal, onSent }) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open(method, url);
    for (const header of Object.entries(headers)) request.setRequestHeader(...header);
    request.upload.onprogress = ({ loaded, total }) => onSent(loaded / total);
    request.onload = () => resolve(new Response(request.response, { status: request.status }));
    request.onerror = reject;
    request.onabort = () => reject(signal.reason);
    // Once all is sent, only the reply tells which job there is to cancel.
    const abort = () => request.abort();
    signal?.addEventListener("abort", abort);
    request.upload.onload = () => signal?.removeEventListener("abort", abort);
    request.send(body);
  });
}

/** Send a form. A field that is undefined is left out, and one that is an array is repeated. */
export async function postForm(path, fields, options) {
  const body = new FormData();
  for (const [name, values] of Object.entries(fields)) {
    for (const value of [values ?? []].flat()) {
      if (value instanceof File) await requireReadable(value);
      // A browser turns every line break of a plain field into CR LF, but leaves a file as it is.
      body.append(name, typeof value === "string" && /[\r\n]/.test(value) ? new Blob([value]) : value);
    }
  }
  return call(path, { ...options, method: "POST", body });
}

// To `fetch`, a file that has changed on disk looks like a network that is down.
export async function requireReadable(file) {
  await file.slice(0, 1).arrayBuffer().catch(() => {
    throw new Problem(`“${file.name}” has changed or moved since it was chosen. Choose it again.`);
  });
}

export function postJson(path, fields, options) {
  const headers = { "Content-Type": "application/json", ...options?.headers };
  return call(path, { ...options, method: "POST", headers, body: JSON.stringify(fields) });
}

export const json = async (reply) => (await reply).json().catch(cutOff);
export const blob = async (reply) => (await reply).blob().catch(cutOff);
