// Small helpers for forms and results. Text always enters the page as text, never as HTML.

export const $ = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** Fill a <dl> from an object of labels and values, and return it. */
export function showFacts(list, facts) {
  const fact = ([label, value]) => element("div", "", element("dt", "", label), element("dd", "", value));
  list.replaceChildren(...Object.entries(facts).map(fact));
  return list;
}

/** Run `work(fields, signal)` on submit. A new run aborts the last, and an error shows in the form. */
export function onSubmit(form, work) {
  const alert = form.querySelector(".error");
  let latest;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    latest?.abort();
    const { signal } = (latest = new AbortController());
    alert.textContent = "";
    form.ariaBusy = "true";
    try {
      await work(Object.fromEntries(new FormData(form)), signal);
    } catch (error) {
      if (!signal.aborted) alert.textContent = error.message;
    }
    if (!signal.aborted) form.ariaBusy = "false";
  });
}

/** Let a file input take a file dropped anywhere on its card. Return a function that sets its file. */
export function dropZone(zone, onFile) {
  const input = zone.querySelector("input");
  const card = zone.closest(".card");
  const choose = (file) => {
    if (!file) return;
    const transfer = new DataTransfer();
    transfer.items.add(file);
    input.files = transfer.files;
    zone.querySelector("strong").textContent = file.name;
    onFile(file);
  };
  input.addEventListener("change", () => choose(input.files[0]));
  card.addEventListener("dragover", () => card.classList.add("dragging"));
  card.addEventListener("dragleave", () => card.classList.remove("dragging"));
  card.addEventListener("drop", (event) => {
    card.classList.remove("dragging");
    choose(event.dataTransfer.files[0]);
  });
  return choose;
}

export function requireFile(file) {
  if (!file.name) throw new Error("Choose a picture first.");
}

export function offerDownload(link, file, name) {
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(file);
  link.download = name;
}

export function showRangeValues() {
  for (const range of document.querySelectorAll("label > input[type=range]")) {
    const unit = range.dataset.unit ?? "";
    range.ariaValueText = `${unit === "%" ? Math.round(100 * range.value) : range.value}${unit}`;
    range.parentElement.querySelector(".value").textContent = range.ariaValueText;
  }
}
