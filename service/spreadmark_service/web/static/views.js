// Shows one view at a time, as the address names it.

const views = [...document.querySelectorAll("[data-view]")];

export const currentView = () => views.find((view) => !view.hidden);

/** Go to the view that holds `node`, and open any disclosure around it. */
export function openViewOf(node) {
  node.closest("details")?.setAttribute("open", "");
  const view = node.closest("[data-view]");
  if (!view.hidden) return;
  location.hash = view.dataset.view;
  showView();
  scrollTo(0, 0);
}

/** Show the view that the address names, and send it an `open` event. */
export function showView() {
  const shown = views.find((view) => `#${view.dataset.view}` === location.hash) ?? views[0];
  for (const view of views) view.hidden = view !== shown;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${shown.dataset.view}` ? "page" : null;
  }
  document.title = `${shown.dataset.title} · Spreadmark`;
  shown.dispatchEvent(new Event("open"));
}
