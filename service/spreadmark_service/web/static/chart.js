// Bit error rate against Eb/N0, on a logarithmic axis.

import { $ } from "./dom.js";

export const NOISE_RANGE = [-4, 8];
const DECADES = 5;
const MARGIN = { left: 62, right: 14, top: 10, bottom: 42 };
const svg = $("chart");
const series = { theory: [], trial: [], simulated: [] };

/** Replace some of the series. A point has `ebn0_db` and `message_ber`. */
export function plot(changes) {
  Object.assign(series, changes);
  const { width, height } = svg.getBoundingClientRect();
  if (!width) return;
  const [low, high] = NOISE_RANGE;
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (db) => MARGIN.left + ((db - low) / (high - low)) * (right - MARGIN.left);
  const y = (ber) => MARGIN.top + Math.min(1, -Math.log10(Math.max(ber, 0)) / DECADES) * (bottom - MARGIN.top);
  const middle = { "text-anchor": "middle" };
  svg.replaceChildren();

  for (let db = low; db <= high; db += 2) {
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
  add("text", { transform: `translate(12 ${bottom / 2}) rotate(-90)`, ...middle }, "Message bit error rate");

  for (const decoder of ["informed", "blind"]) {
    const curve = series.theory.filter((point) => point.decoder === decoder);
    // A curve ends where it first meets the floor.
    const shown = curve.filter((_, i) => !i || y(curve[i - 1].message_ber) < bottom);
    add("polyline", { class: decoder, points: shown.map((p) => `${x(p.ebn0_db)},${y(p.message_ber)}`).join(" ") });
  }
  for (const [name, r] of [["simulated", 3.5], ["trial", 6]]) {
    for (const { ebn0_db, message_ber: ber, message_ber_error: error } of series[name]) {
      const cx = x(ebn0_db);
      if (error) add("line", { class: name, x1: cx, x2: cx, y1: y(ber - error), y2: y(ber + error) });
      const dot = add("circle", { class: name, cx, cy: y(ber), r });
      dot.append(add("title", {}, `${ber.toPrecision(3)} at ${ebn0_db} dB`));
    }
  }
}

function add(tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return svg.appendChild(node);
}

new ResizeObserver(() => plot()).observe(svg);
