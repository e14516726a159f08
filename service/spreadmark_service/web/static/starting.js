// Says why all is slow while the service compiles its kernels, as it does at its first start.

import { $ } from "./dom.js";

const PAUSE_MS = 2000;

async function look() {
  const { detail = "" } = await fetch("readyz").then((reply) => reply.json()).catch(() => ({}));
  $("starting").hidden = !detail.includes("compiled");
  if (!$("starting").hidden) setTimeout(look, PAUSE_MS);
}

look();
