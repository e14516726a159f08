// A painted landscape, so that the page can be tried without a photo at hand.

import { fileOf, pixelsOf } from "../pictures.js";

const [WIDTH, HEIGHT] = [1280, 720];
const RIDGES = ["#c98f8a", "#9a7388", "#695c7d", "#3d4564", "#1d2b40"];

export function samplePicture() {
  const canvas = Object.assign(document.createElement("canvas"), { width: WIDTH, height: HEIGHT });
  const pen = canvas.getContext("2d");
  let state = 7;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const fill = (gradient, stops) => {
    for (const [place, colour] of stops) gradient.addColorStop(place, colour);
    pen.fillStyle = gradient;
  };

  fill(pen.createLinearGradient(0, 0, 0, 400), [[0, "#3f5f93"], [0.6, "#d9a39b"], [1, "#fbd29a"]]);
  pen.fillRect(0, 0, WIDTH, HEIGHT);
  fill(pen.createRadialGradient(880, 255, 0, 880, 255, 380), [[0.09, "#fffaea"], [0.11, "#ffe3b0b0"], [1, "#ffd9a000"]]);
  pen.fillRect(0, 0, WIDTH, HEIGHT);

  RIDGES.forEach((colour, index) => {
    const top = 330 + 72 * index;
    const skyline = ridge(random, 150 - 14 * index).map((y, i, all) => [(i * WIDTH) / (all.length - 1), top + y]);
    const mist = RIDGES[index - 1] ?? "#f0bb98";
    fill(pen.createLinearGradient(0, top, 0, top + 130 + 90 * index), [[0, colour], [1, mist]]);
    polygon(pen, [...skyline, [WIDTH, HEIGHT], [0, HEIGHT]]);
    for (const [x, y] of index < 3 ? [] : skyline.filter(() => random() < 1.3 - 0.27 * index)) {
      fir(pen, x, y + 6, (index - 2.4) * (25 + 40 * random()));
    }
  });

  const image = pixelsOf(canvas);
  for (let i = 0; i < image.data.length; i += 4) {
    const grain = 7 * (random() - random());
    for (const channel of [0, 1, 2]) image.data[i + channel] += grain;
  }
  pen.putImageData(image, 0, 0);
  return fileOf(canvas, "sample.jpg", "image/jpeg");
}

/** Return heights by midpoint displacement. */
function ridge(random, roughness) {
  let heights = [0, 0, 0, 0].map(() => roughness * (random() - 0.5));
  while (heights.length < 300) {
    roughness *= 0.53;
    const between = (a, b) => (a + b) / 2 + roughness * (random() - 0.5);
    heights = heights.flatMap((y, i, all) => (i ? [between(all[i - 1], y), y] : [y]));
  }
  return heights;
}

function fir(pen, x, y, height) {
  for (let tier = 0; tier < 5; tier++) {
    const [base, reach] = [y - (tier * height) / 6, (height * (6 - tier)) / 30];
    polygon(pen, [[x - reach, base], [x + reach, base], [x, base - height / 2.6]]);
  }
}

function polygon(pen, points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.fill();
}
