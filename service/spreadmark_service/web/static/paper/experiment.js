// The controls that a trial and a simulation share, as the fields of a simulation.

import { $ } from "../dom.js";

export const SIDE = 256;
// Eb/N0 in dB. Above one bit a pixel, nothing decodes within the paper's range.
const [PAPER_RANGE, HIGH_RATE_RANGE] = [[-4, 8], [-4, 20]];
const SIMULATED_LEVELS = 13;
const PRIORS = { infinite_range: "the infinite-range prior", ising: "the 2D Ising prior" };
const form = $("trial-form");

export const rangeOf = (rate) => (rate > 1 ? HIGH_RATE_RANGE : PAPER_RANGE);

export function experiment() {
  const [low, high] = rangeOf(form.rate.value);
  return {
    prior: form.prior.value,
    codes: form.codes.value,
    rates: [Number(form.rate.value)],
    alphas: [Number(form.alpha.value)],
    learn: form.learn.checked,
    ebn0_db: Array.from({ length: SIMULATED_LEVELS }, (_, index) => low + (index * (high - low)) / (SIMULATED_LEVELS - 1)),
    // A chain of coupled codes needs more blocks than the usual trial has.
    ...(form.codes.value === "coupled" && { width: SIDE, height: SIDE }),
  };
}

/** Undo `experiment`, as if the controls had been moved by hand. */
export function setControls({ prior, codes, rates: [rate], alphas: [alpha], learn }) {
  for (const [name, value] of Object.entries({ prior, codes, rate, alpha })) form[name].value = value;
  form.learn.checked = learn;
  for (const type of ["input", "change"]) form.dispatchEvent(new Event(type, { bubbles: true }));
}

export const describe = ({ prior, codes, rates: [rate], alphas: [alpha], learn }) =>
  `${PRIORS[prior]}, ${codes} codes, β = ${rate} and α = ${alpha}${learn ? " (learnt)" : ""}`;

/** Offer no pair that the service refuses: N pixels have no more than N orthogonal codes. */
export function limitChoices() {
  for (const option of form.rate.options) option.disabled = form.codes.value === "orthogonal" && option.value > 1;
  form.codes.querySelector("[value=orthogonal]").disabled = form.rate.value > 1;
  $("orthogonal-limit").hidden = !form.querySelector("option:disabled");
}
