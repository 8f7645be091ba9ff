// The signal as it is drawn: inverted or smoothed if the user asks. The recording and its analysis are not touched.

import { app, facts } from "./store.js";

const SMOOTH_HZ = 35;

const TOP_CODE = 4095;
const made = new WeakMap();

// A windowed sinc a tenth of a second long, which is enough to stop mains hum.
const reach = Math.round(0.05 * facts.rate);
const shape = Float32Array.from({ length: 2 * reach + 1 }, (_, index) => {
  const turn = (2 * Math.PI * SMOOTH_HZ * (index - reach)) / facts.rate;
  return (turn ? Math.sin(turn) / turn : 1) * (1 + Math.cos((Math.PI * (index - reach)) / (reach + 1)));
});
const total = shape.reduce((sum, weight) => sum + weight);

function smoothed(codes) {
  return Float32Array.from(codes, (own, at) => {
    if (own < 0) return own;
    let sum = 0;
    for (let tap = 0, other = at - reach; tap < shape.length; tap++, other++) {
      sum += shape[tap] * (other >= 0 && other < codes.length && codes[other] >= 0 ? codes[other] : own);
    }
    return Math.max(0, Math.min(TOP_CODE, sum / total));
  });
}

// A thinned signal holds only extremes, so it cannot be smoothed.
export function displayed(signal) {
  if (!signal || !(app.invert || app.smooth)) return signal;
  const look = `${app.invert} ${app.smooth}`;
  if (made.get(signal)?.look !== look) {
    let codes = app.smooth && !(signal.stride > 1) ? smoothed(signal.codes) : signal.codes;
    if (app.invert) codes = codes.map((code) => (code < 0 ? code : TOP_CODE - code));
    made.set(signal, { ...signal, codes, look });
  }
  return made.get(signal);
}

export const displayWords = () =>
  [app.invert && "inverted", app.smooth && `smoothed to ${SMOOTH_HZ} Hz`].filter(Boolean).join(", ");
