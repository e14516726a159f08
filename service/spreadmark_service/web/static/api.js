// Calls to the public API, with the bearer token if the service wants one.

import { $ } from "./dom.js";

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

/** Return a successful reply, or throw the problem's own explanation. */
export async function call(path, options = {}) {
  const headers = { ...options.headers };
  // A header holds bytes, so a token beyond ASCII goes as its UTF-8.
  if (token) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  const reply = await fetch(`v1/${path}`, { ...options, headers }).catch((error) => {
    throw error.name === "AbortError" ? error : new Error("The service does not answer. Is it running?");
  });
  if (reply.ok) return reply;
  const reason = token ? "The service refused that token." : "This service needs a token.";
  if (reply.status === 401 && (await askForToken(reason))) return call(path, options);
  const problem = await reply.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The service answered with status ${reply.status}.`);
}

export function postForm(path, fields, signal) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  return call(path, { method: "POST", body, signal });
}

export function postJson(path, fields, signal) {
  const headers = { "Content-Type": "application/json" };
  return call(path, { method: "POST", headers, body: JSON.stringify(fields), signal });
}

export const json = async (reply) => (await reply).json();
export const blob = async (reply) => (await reply).blob();
