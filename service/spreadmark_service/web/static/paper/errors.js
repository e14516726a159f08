// What the trials share in counting errors.

export const randomBits = (count) => Array.from({ length: Math.floor(count) }, () => Math.round(Math.random())).join("");

export const share = (value) => (!value ? "0" : value < 1e-4 ? value.toExponential(1) : value.toFixed(4));
