// What the trials share in counting errors.

export const randomBits = (count) => Array.from({ length: Math.floor(count) }, () => Math.round(Math.random())).join("");

const figure = (value) => (!value ? "0" : value < 1e-4 ? value.toExponential(1) : value.toFixed(4));

/** Return an error rate in figures, with its standard `error` if it has one. */
export function share(value, error) {
  if (!error) return figure(value);
  const decimals = Math.max(4, Math.ceil(-Math.log10(error)));
  return [value, error].map((number) => (value < 1e-4 || decimals > 8 ? figure(number) : number.toFixed(decimals))).join(" ± ");
}

export const STICKING =
  "Finite blocks stick here. The theory is for very large blocks, but this close to a phase transition some blocks of 32 × 32 pixels " +
  "stay at a high error rate while others decode. So what is measured can be far from it.";
