// What the charts of yield curves share.

import { namedAxis } from "../charts/axes.js";
import { counted, number } from "../format.js";

const MODELS = {
  anchored: "Anchored",
  fpc: "Functional factors",
  nelson_siegel: "Nelson–Siegel",
  combination: "Combination",
  random_walk: "Random walk",
  nelson_siegel_ar1: "Nelson–Siegel AR(1)",
  nelson_siegel_var1: "Nelson–Siegel VAR(1)",
};

export const modelName = (model) => MODELS[model] ?? model;

/** "3 months", where the curves are a known `step` apart. */
export const duration = (horizon, step) => counted(horizon, /^\D+$/.test(step ?? "") ? step : "step");

export const maturityName = (months) =>
  months >= 12 ? `${number(months / 12, 3)}Y` : `${number(months, 3)}M`;

/** Spaced by the square root, since a curve bends most at its short end. */
export function byMaturity(maturities) {
  const x = maturities.map(Math.sqrt);
  return { x, axis: namedAxis(x, maturities.map(maturityName)) };
}
