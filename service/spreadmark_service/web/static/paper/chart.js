// Bit error rate against Eb/N0, on a logarithmic axis.

import { $, element } from "../dom.js";
import { STICKING } from "./errors.js";

const DECADES = 5;
const TICKS = 6;
const MARGIN = { left: 62, right: 14, top: 10, bottom: 42 };
const AXES = { message_ber: "Message bit error rate", image_ber: "Image bit error rate" };
const svg = $("chart");
const state = { range: [0, 1], theory: [], trial: [], simulated: [], start: "cold" };

/**
 * Replace some of the state: the `range` of Eb/N0, the points of the `theory`, each `trial` and the
 * `simulated` ones, and the simulation's `start`. A point has `ebn0_db`, `message_ber` and `image_ber`,
 * and may have their standard errors and `near_transition`. A trial may have what was `predicted`.
 */
export function plot(changes) {
  Object.assign(state, changes);
  const { width, height } = svg.getBoundingClientRect();
  if (!width) return;
  const quantity = $("quantity").querySelector(":checked").value;
  const [low, high] = state.range;
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (db) => MARGIN.left + ((db - low) / (high - low)) * (right - MARGIN.left);
  const y = (ber) => MARGIN.top + Math.min(1, -Math.log10(Math.max(ber, 0)) / DECADES) * (bottom - MARGIN.top);
  const middle = { "text-anchor": "middle" };
  svg.replaceChildren();
  svg.ariaLabel = `${AXES[quantity]} against Eb/N0`;
  $("legend").replaceChildren();

  for (let db = low; db <= high; db += (high - low) / TICKS) {
    add("line", { class: "grid", x1: x(db), x2: x(db), y1: MARGIN.top, y2: bottom });
    add("text", { x: x(db), y: bottom + 18, ...middle }, `${db}`.replace("-", "−"));
  }
  for (let decade = 0; decade <= DECADES; decade++) {
    const level = y(10 ** -decade);
    const label = decade ? `${decade === DECADES ? "≤" : ""}10⁻${"⁰¹²³⁴⁵"[decade]}` : "1";
    add("line", { class: "grid", x1: MARGIN.left, x2: right, y1: level, y2: level });
    add("text", { x: MARGIN.left - 8, y: level + 4, "text-anchor": "end" }, label);
  }
  add("text", { x: (MARGIN.left + right) / 2, y: height - 4, ...middle }, "Eb/N0 (dB)");
  add("text", { transform: `translate(12 ${bottom / 2}) rotate(-90)`, ...middle }, AXES[quantity]);

  for (const [name, label, points] of curves()) {
    const curve = points.filter((point) => point[quantity] !== null);
    // A curve ends where it first meets the floor.
    const shown = curve.filter((_, i) => !i || y(curve[i - 1][quantity]) < bottom);
    if (!shown.length) continue;
    const line = (errors) => shown.map((point) => `${x(point.ebn0_db)},${y(point[quantity] + errors * (point[`${quantity}_error`] ?? 0))}`);
    if (name === "blind" && shown[0].sampled) add("polygon", { class: "band", points: [...line(1), ...line(-1).reverse()].join(" ") });
    add("polyline", { class: name, points: line(0).join(" ") });
    $("legend").append(element("li", name, label));
  }
  const simulated = `Simulation${state.start === "truth" ? " started from the truth" : ""} ± standard error`;
  const predictions = state.trial.filter(({ predicted }) => predicted).map(({ ebn0_db, predicted }) => ({ ebn0_db, ...predicted }));
  const kinds = [
    ["simulated", simulated, 3.5, state.simulated],
    ["predicted", "Our prediction for your picture", 9, predictions],
    ["trial", "Your trials", 6, state.trial],
  ];
  for (const [name, label, r, points] of kinds) {
    for (const { ebn0_db, [quantity]: ber, [`${quantity}_error`]: error } of points) {
      const cx = x(ebn0_db);
      if (error) add("line", { class: name, x1: cx, x2: cx, y1: y(ber - error), y2: y(ber + error) });
      const dot = add("circle", { class: name, cx, cy: y(ber), r });
      dot.append(add("title", {}, `${ber.toPrecision(3)} at ${ebn0_db} dB`));
    }
    if (points.length) $("legend").append(element("li", name, label));
  }
  const sticking = new Set([...state.simulated, ...state.trial].filter((point) => point.near_transition).map((point) => point.ebn0_db));
  const levels = [...sticking].sort((a, b) => a - b).join(", ").replaceAll("-", "−");
  $("chart-note").textContent = levels && `At ${levels} dB: ${STICKING}`;
}

/** Return the theory's curves, each as its class, its label and its points. */
function curves() {
  const [blind, informed] = ["blind", "informed"].map((name) => state.theory.filter(({ decoder }) => decoder === name));
  const fromTruth = blind.map((point) => ({ ...point, ...point.solutions.find(({ start }) => start === "truth") }));
  const hasTwoSolutions = blind.some(({ solutions }) => solutions.length > 1);
  const isOurs = blind.some(({ sampled }) => sampled);
  return [
    ["informed", "Theory, with the original", informed],
    ["truth", `${isOurs ? "Our theory" : "Theory"}, started from the truth`, hasTwoSolutions ? fromTruth : []],
    ["blind", isOurs ? "Our theory, without the original: sampled, ± standard error" : "Theory, without the original", blind],
  ];
}

function add(tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return svg.appendChild(node);
}

new ResizeObserver(() => plot()).observe(svg);
$("quantity").addEventListener("input", () => plot());
