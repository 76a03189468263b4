// A form for a monitor's settings. Auto mode has a few of its own, and refuses the others.

import { DETECTORS } from "../charts/monitor.js";
import { localZone } from "../clock.js";
import { fill, h } from "../dom.js";
import { commaList } from "../format.js";
import { checkbox, checkboxes, field, input, liveForm, select } from "../forms.js";
import { disclosure } from "../widgets.js";

const CHOICES = {
  mode: [
    ["auto", "Auto"],
    ["robust", "Robust"],
    ["classic", "Classic"],
  ],
  sensitivity: [
    ["normal", "Normal"],
    ["low", "Low"],
    ["high", "High"],
  ],
  alpha: [
    [0.1, "10%"],
    [0.05, "5%"],
    [0.01, "1%"],
    [0.001, "0.1%"],
  ],
  transform: [
    ["none", "The values"],
    ["rate", "A counter's rate"],
    ["diff", "Their changes"],
    ["log", "Their logarithm"],
    ["log_diff", "Their growth rate"],
    ["abs", "Their absolute size"],
    ["square", "Their square"],
  ],
  alternative: [
    ["two_sided", "Rises and falls"],
    ["greater", "Rises only"],
    ["less", "Falls only"],
  ],
  on_alarm: [
    ["retrain", "Learn the new regime"],
    ["hold", "Hold until a reset"],
  ],
};
const NUMBERS = ["start", "training", "alpha", "lags", "horizon"];
const DEFAULTS = { training: 100, alpha: 0.05, detectors: ["stacked_backward"] };

/** Such as 5% and 1d stay text. */
const amountOf = (text) => (Number.isNaN(+text) ? text : +text);

/** Empty fields are left out, and so take the service's defaults. */
function settingsOf(data) {
  const given = [...data].filter(([, value]) => value.trim() !== "");
  const settings = Object.fromEntries(
    given.map(([name, value]) => [name, NUMBERS.includes(name) ? +value : value.trim()]),
  );
  if (settings.min_shift) settings.min_shift = amountOf(settings.min_shift);
  if (settings.mode === "auto") return settings;
  if (settings.season) settings.season = commaList(settings.season).map(amountOf);
  if (settings.tested) settings.tested = commaList(settings.tested);
  return { ...settings, trend: data.has("trend"), detectors: data.getAll("detectors") };
}

function controls(initial) {
  const text = (name, attributes) =>
    input(name, [initial[name] || []].flat().join(", "), attributes);
  const choice = (name) => select(name, CHOICES[name], initial[name]);
  const shared = () => [
    field(
      "Smallest change",
      text("min_shift", { placeholder: "any", pattern: "\\s*[\\d.e+\\-]+%?\\s*" }),
      "Worth an alarm: 20, or 5%.",
    ),
    field("Direction", choice("alternative")),
  ];
  const amount = (name, attributes) => text(name, { type: "number", min: 0, ...attributes });
  return { text, choice, amount, shared };
}

function autoFields(initial) {
  const { text, choice, shared } = controls(initial);
  return h(
    "div.fields.brief.even",
    field("Sensitivity", choice("sensitivity"), "Higher finds more, with more false alarms."),
    field("Of", choice("transform")),
    shared(),
    field(
      "Time zone",
      text("timezone", { placeholder: "UTC" }),
      `Whose days it follows. Yours is ${localZone()}.`,
    ),
  );
}

function regressionFields(initial) {
  const { text, choice, amount, shared } = controls(initial);
  const watched = [
    ["coefficients", initial.regressors?.length ? "The coefficients" : "The level"],
    ["volatility", "The volatility"],
  ];
  return [
    h(
      "div.fields.brief.even",
      field("Training", amount("training", { required: true }), "Observations taken as normal."),
      field("False-alarm risk", choice("alpha"), "Over a whole regime."),
      field("Watch", select("watch", watched, initial.watch)),
      field("Of", choice("transform")),
      field("Season", text("season", { placeholder: "none" }), "In observations, or as 1d or 1w."),
    ),
    disclosure(
      "More settings",
      h(
        "div.fields.brief",
        shared(),
        field("After an alarm", choice("on_alarm")),
        field(
          "Horizon",
          amount("horizon", { step: "any", placeholder: "for ever" }),
          "As a multiple of training.",
        ),
        field("Lags", amount("lags", { placeholder: "0" }), "Earlier values as regressors."),
        field(
          "Coefficients to watch",
          text("tested", { placeholder: "all" }),
          "Such as intercept.",
        ),
        field("Time zone", text("timezone", { placeholder: "UTC" }), "Of a season such as 1d."),
        h(
          "div.field.wide",
          checkbox("Fit a linear trend", { name: "trend", checked: initial.trend }),
        ),
        checkboxes(
          "Detectors that raise alarms",
          "detectors",
          Object.entries(DETECTORS),
          initial.detectors,
        ),
      ),
    ),
  ];
}

/**
 * `auto` and `regression` are the settings that each kind of mode starts from. The form opens in
 * auto mode unless there are regressors. `extra` fields stand beside the mode.
 */
export function settingsForm({ auto = {}, regression, extra }, onChange) {
  const regressors = regression.regressors ?? [];
  const modes = CHOICES.mode.slice(regressors.length ? 1 : 0);
  const mode = select("mode", modes, regressors.length ? regression.mode : "auto");
  const groups = [autoFields(auto), regressionFields({ ...DEFAULTS, ...regression })];
  const group = h("div.stack");
  const hint = "Auto learns by itself; the others fit your model.";
  const form = liveForm(onChange, h("div.fields", field("Mode", mode, hint), extra), group);
  form.oninput = ({ target } = {}) => {
    if (!target || target === mode) fill(group, groups[mode.value === "auto" ? 0 : 1]);
    const detectors = [...(form.elements.detectors ?? [])];
    detectors[0]?.setCustomValidity(
      detectors.some(({ checked }) => checked) ? "" : "Choose at least one detector.",
    );
  };
  form.oninput();
  return { element: form, read: () => ({ regressors, ...settingsOf(new FormData(form)) }) };
}
