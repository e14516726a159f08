// What this service has and what state it is in, so that the page asks for no more than it needs.

import { $ } from "./dom.js";

const PAUSE_MS = 2000;

/** Return whether the operator gave the service a "key" or an "archive" of originals. */
export const serviceHas = (thing) => document.body.dataset.has.split(" ").includes(thing);

for (const node of document.querySelectorAll("[data-needs]")) node.hidden = !serviceHas(node.dataset.needs);

/** Say why all is slow while the service compiles its kernels, as it does at its first start. */
async function explainFirstStart() {
  const { detail = "" } = await fetch("readyz").then((reply) => reply.json()).catch(() => ({}));
  $("starting").hidden = !detail.includes("compiled");
  if (!$("starting").hidden) setTimeout(explainFirstStart, PAUSE_MS);
}

explainFirstStart();
