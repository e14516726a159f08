// Sent: what went to whom, to download again or to erase.

import { blob, call, json } from "../api.js";
import { $, button, confirmed, counted, dateInWords, element, isolated, quoted, save, sizeInWords } from "../dom.js";
import { Problem, lacksToken } from "../problems.js";
import { showError } from "../task.js";
import { markedFile, sendCopy } from "./register.js";

const [PAGE, LONGEST_PAGE] = [50, 1000];
const NO_RIGHT = "Your token may not see what was sent: that needs the right “manage”. Ask whoever runs the service for such a token, and enter it under Token, at the top of the page.";
const form = $("sent-form");
const view = form.closest("[data-view]");
let filter = {}; // the `asset` and `recipient` whose copies are listed

const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value));

/** Return a handler that does `work`, not twice at once, and shows its failure. */
function acting(work) {
  let busy = false;
  return async () => {
    if (busy) return;
    busy = true;
    await work().catch((error) => showError(form, error));
    busy = false;
  };
}

const action = (label, about, work) => Object.assign(button(label, acting(work)), { ariaLabel: `${label}: ${about}` });

/** Return a function that fills a list from the route `name`, as far as it was filled before. */
function paged(name, rowOf, fieldsOf = () => ({})) {
  const [list, more, none] = ["list", "more", "none"].map((part) => $(`sent-${name}-${part}`));
  let latest;
  async function load(limit, cursor) {
    const asked = (latest = call(`${name}?${query({ ...fieldsOf(), limit, cursor })}`));
    const page = await json(asked);
    if (asked !== latest) return;
    list[cursor ? "append" : "replaceChildren"](...page[name].map(rowOf));
    none.hidden = list.children.length > 0;
    Object.assign(more, { hidden: !page.next_cursor, onclick: acting(() => load(PAGE, page.next_cursor)) });
  }
  return () => load(Math.min(Math.max(PAGE, list.children.length), LONGEST_PAGE));
}

const row = (title, about, ...buttons) =>
  element("li", "toolbar", element("div", "grow", element("b", "", isolated(title)), element("p", "quiet", ...about)), element("div", "chips", ...buttons));

function assetRow({ id, name, size, copy_count }) {
  const erase = async () => {
    const loss = `The service forgets the photo and who got it. Its copies (${copy_count.toLocaleString("en")} sent) can then never be traced.`;
    if (!(await confirmed(["Erase ", ...quoted(name), "?"], loss))) return;
    await call(`assets/${id}`, { method: "DELETE" });
    await (filter.asset === id ? narrow({}) : refresh());
  };
  const about = [`${counted(copy_count, "copy", "copies")} · ${sizeInWords(size)}`];
  return row(name, about, action("Who got it", name, () => narrow({ asset: id, name })), action("Erase photo", name, erase));
}

function copyRow({ asset, asset_name, recipient, reference, created_at, strength, format, quality, max_side }) {
  const download = async () => {
    const reply = await sendCopy(asset, { recipient, reference, strength, format, quality, max_side });
    const { file, name } = await markedFile(reply, { name: asset_name }, recipient);
    save(file, name);
    await refresh();
  };
  const erase = async () => {
    const loss = "The service forgets this person, for every photo. No copy that they were sent can then be traced to them.";
    if (!(await confirmed(["Erase ", ...quoted(recipient), "?"], loss))) return;
    await call(`copies?${query({ recipient })}`, { method: "DELETE" });
    await refresh();
  };
  const about = [isolated(asset_name), ` · ${dateInWords(created_at)}`, reference && " · ", reference && isolated(reference)];
  return row(recipient, about, action("Download again", `${asset_name} for ${recipient}`, download), action("Erase person", recipient, erase));
}

const loadAssets = paged("assets", assetRow);
const loadCopies = paged("copies", copyRow, () => filter);

async function refresh() {
  showError(form);
  try {
    await loadAssets();
    await loadCopies();
    $("sent-lists").hidden = false;
  } catch (error) {
    if (lacksToken(error)) $("sent-lists").hidden = true;
    showError(form, error.code === "forbidden" ? new Problem(NO_RIGHT) : error);
  }
}

async function narrow({ asset, name, recipient }) {
  filter = { asset, recipient };
  form.recipient.value = recipient ?? "";
  $("sent-copies-title").replaceChildren("Copies", ...(asset ? [" of ", ...quoted(name)] : recipient ? [" for ", ...quoted(recipient)] : []));
  $("sent-all").hidden = !asset && !recipient;
  $("sent-copies-list").replaceChildren();
  await refresh();
  $("sent-copies-title").scrollIntoView({ block: "nearest" });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  narrow({ recipient: form.recipient.value.trim() });
});
$("sent-all").addEventListener("click", () => narrow({}));
$("sent-csv").addEventListener("click", acting(async () => save(await blob(call(`copies?${query({ ...filter, format: "csv" })}`)), "copies.csv")));
view.addEventListener("open", refresh);
addEventListener("token", () => view.hidden || refresh());
