// The form that chooses the sample, the model and its bands.

import { h } from "../dom.js";
import { commaList } from "../format.js";
import { field, input, liveForm, select } from "../forms.js";
import { modelName } from "./curves.js";

export const DEFAULTS = {
  model: "anchored",
  factors: "3",
  dynamics: "ar1",
  horizons: "1, 6, 12",
  band: "calibrated",
  alpha: "0.05",
  start: "",
  end: "",
};
const MODELS = ["anchored", "fpc", "nelson_siegel", "combination", "random_walk"];
const AUTOMATIC = ["auto", "Chosen from the data"];
const USED_BY = {
  factors: ["fpc", "combination"],
  dynamics: ["fpc", "nelson_siegel", "combination"],
};

/** A link that sets factors or dynamics, but no model, means the service's own defaults. */
export function startingChoice(query) {
  const meansFactors = !query.model && (query.factors || query.dynamics);
  return { ...DEFAULTS, ...(meansFactors && { model: "fpc", band: "simulated" }), ...query };
}

/** What to remember in the address: whatever `startingChoice` would not bring back unasked. */
export function toRemember(chosen) {
  const changed = Object.entries(chosen).filter(([name, value]) => value !== DEFAULTS[name]);
  const query = Object.fromEntries(changed);
  return query.factors || query.dynamics ? { ...query, model: chosen.model } : query;
}

export function optionsOf({ model, factors, dynamics, horizons, band, alpha, start, end }) {
  return {
    model,
    ...(USED_BY.factors.includes(model) && { factors: Number(factors) || factors }),
    ...(USED_BY.dynamics.includes(model) && { dynamics }),
    horizons: commaList(horizons).map((text) => (/^\d+$/.test(text) ? Number(text) : text)),
    band,
    alpha: Number(alpha),
    start: start.trim() || null,
    end: end.trim() || null,
  };
}

/** `first` is a field to put before the others. */
export function optionsForm(chosen, onChange, first) {
  const choice = (label, name, choices) => field(label, select(name, choices, chosen[name]));
  const date = (label, name, placeholder) =>
    field(label, input(name, chosen[name], { placeholder, title: "Such as 2007 or 2007-06-30" }));
  const ofSomeModels = {
    factors: choice("Factors", "factors", [...[1, 2, 3, 4, 5, 6].map((n) => [n, n]), AUTOMATIC]),
    dynamics: choice("Dynamics", "dynamics", [
      ["ar1", "AR(1)"],
      ["ar2", "AR(2)"],
      ["var1", "VAR(1)"],
      ["var2", "VAR(2)"],
      AUTOMATIC,
    ]),
  };
  const fields = h(
    "div.fields.brief",
    first,
    date("From", "start", "The first curve"),
    date("To", "end", "The last curve"),
    field(
      "Steps ahead, or 3M, 1Y",
      input("horizons", chosen.horizons, {
        required: true,
        pattern: "[, ]*(\\d+[dDwWmMqQyY]?([, ]+|$))+",
        title: "Such as 1, 6, 12 or 3M, 1Y",
      }),
    ),
    choice(
      "Model",
      "model",
      MODELS.map((name) => [name, modelName(name)]),
    ),
    Object.values(ofSomeModels),
    choice("Bands", "band", [
      ["calibrated", "Calibrated"],
      ["simulated", "Theoretical"],
    ]),
    choice("Coverage", "alpha", [
      [0.2, "80%"],
      [0.1, "90%"],
      [0.05, "95%"],
      [0.01, "99%"],
    ]),
  );
  function showFieldsOf(model) {
    for (const [name, each] of Object.entries(ofSomeModels))
      each.hidden = !USED_BY[name].includes(model);
  }
  showFieldsOf(chosen.model);
  return liveForm((data) => {
    showFieldsOf(data.get("model"));
    onChange(data);
  }, fields);
}
