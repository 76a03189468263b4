// A form for a monitor's settings.

import { DETECTORS } from "../charts/monitor.js";
import { h } from "../dom.js";
import { commaList, when } from "../format.js";
import { checkbox, checkboxes, field, input, liveForm, select } from "../forms.js";
import { disclosure } from "../widgets.js";

const CHOICES = {
  alpha: [
    [0.1, "10%"],
    [0.05, "5%"],
    [0.01, "1%"],
    [0.001, "0.1%"],
  ],
  transform: [
    ["none", "The values"],
    ["diff", "Their changes"],
    ["log", "Their logarithm"],
    ["log_diff", "Their growth rate"],
    ["abs", "Their absolute size"],
    ["square", "Their square"],
  ],
  mode: [
    ["robust", "Robust"],
    ["classic", "Classic"],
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
const NUMBERS = ["start", "training", "alpha", "lags", "min_shift", "horizon"];

/** Empty fields are left out, and so take the service's defaults. */
function settingsOf(data) {
  const given = [...data].filter(([, value]) => value !== "");
  const settings = Object.fromEntries(
    given.map(([name, value]) => [name, NUMBERS.includes(name) ? +value : value]),
  );
  if (settings.season) settings.season = commaList(settings.season).map(Number);
  if (settings.tested) settings.tested = commaList(settings.tested);
  return { ...settings, trend: data.has("trend"), detectors: data.getAll("detectors") };
}

/** Starts from a diagnosis's advice. `read()` gives the settings, and the 0-based row to `start` at. */
export function settingsForm({ settings: suggested, training: stable }, onChange) {
  const starts = [
    [0, "All of it"],
    [stable.start - 1, `From ${when(stable.start_time, stable.start)}`],
  ];
  const watched = [
    ["coefficients", suggested.regressors ? "The coefficients" : "The level"],
    ["volatility", "The volatility"],
  ];
  const initial = { alpha: 0.05, detectors: ["stacked_backward"], ...suggested };
  const choice = (name) => select(name, CHOICES[name], initial[name]);
  const amount = (name, attributes) =>
    input(name, initial[name], { type: "number", min: 0, ...attributes });
  const list = (name, attributes) =>
    input(name, [initial[name] ?? []].flat().join(", "), attributes);
  const form = liveForm(
    onChange,
    h(
      "div.fields.brief.even",
      stable.start > 1 &&
        field("History", select("start", starts), "All, or since the last change."),
      field("Training", amount("training", { required: true }), "Observations taken as normal."),
      field("False-alarm risk", choice("alpha"), "Over a whole regime."),
      field("Watch", select("watch", watched, initial.watch)),
      field("Of", choice("transform")),
      field(
        "Season",
        list("season", { placeholder: "none", pattern: "[\\d, ]*\\d[\\d, ]*" }),
        "In observations, such as 12.",
      ),
    ),
    disclosure(
      "More settings",
      h(
        "div.fields.brief",
        field(
          "Smallest change",
          amount("min_shift", { step: "any", placeholder: "any" }),
          "Worth an alarm, in the value's units.",
        ),
        field("Direction", choice("alternative")),
        field("After an alarm", choice("on_alarm")),
        field("Mode", choice("mode"), "Classic follows the paper to the letter."),
        field(
          "Horizon",
          amount("horizon", { step: "any", placeholder: "for ever" }),
          "As a multiple of training.",
        ),
        field("Lags", amount("lags", { placeholder: "0" }), "Earlier values as regressors."),
        field(
          "Coefficients to watch",
          list("tested", { placeholder: "all" }),
          "Such as intercept.",
        ),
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
  );
  const detectors = [...form.elements.detectors];
  form.oninput = () =>
    detectors[0].setCustomValidity(
      detectors.some(({ checked }) => checked) ? "" : "Choose at least one detector.",
    );
  const read = () => ({
    regressors: suggested.regressors ?? [],
    ...settingsOf(new FormData(form)),
  });
  return { element: form, read };
}
