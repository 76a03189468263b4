// The diagnosis: its verdict, the series with its breaks, and the reading.

import { observationAxis } from "../charts/axes.js";
import { chart } from "../charts/chart.js";
import { BREAK, VOLATILITY } from "../charts/marks.js";
import { regimeStretches } from "../charts/monitor.js";
import { h } from "../dom.js";
import { number, when } from "../format.js";
import { card, notice, sentence, table } from "../widgets.js";
import { csvButton, pictureButton } from "./downloads.js";

const VERDICTS = {
  stable: ["good", "No sign of a change"],
  broken: ["bad", "The series has changed"],
  trending: ["warn", "The series follows a trend"],
  integrated: ["warn", "The series wanders"],
  changing_volatility: ["warn", "The volatility changes"],
};

const DESCRIBED = {
  diff: "the changes from one observation to the next",
  log: "the logarithm of the series",
  log_diff: "the growth rates from one observation to the next",
};

const regimeRows = (regimes) =>
  regimes.map(({ coefficients, standard_errors: errors, sigma, ...span }) => [
    ...Object.entries(span),
    ...Object.keys(coefficients).flatMap((name) => [
      [name, coefficients[name]],
      [`se_${name}`, errors[name]],
    ]),
    ["sigma", sigma],
  ]);

function seriesChart({ series, regimes, breaks, volatility_changes: changes, settings }, title) {
  // Otherwise an intercept is not the level of the series as drawn.
  const hasMeans =
    regimes.length > 0 && !settings.transform && !settings.trend && !settings.regressors;
  const mean = (index) => regimes.find(({ end }) => index <= end)?.coefficients.intercept ?? null;
  const line = (kind) => (change) => ({ at: change.break_index, kind });
  const lines = [{ label: "Value", color: "accent", width: 1.25 }];
  if (hasMeans)
    lines.push({ label: "Mean of the regime", color: "second", dash: [6, 3], width: 1.75 });
  return chart(
    {
      title,
      height: 260,
      series: lines,
      keys: [breaks.length && BREAK, changes.length && VOLATILITY].filter(Boolean),
      digits: 7,
    },
    {
      x: series.index,
      ys: hasMeans ? [series.y, series.index.map(mean)] : [series.y],
      axis: observationAxis(series.index, series.time),
      marks: {
        stretches: regimeStretches(regimes.map(({ start }) => start)),
        lines: [...breaks.map(line(BREAK)), ...changes.map(line(VOLATILITY))],
      },
    },
  );
}

function regimesTable({ regimes, settings }) {
  const estimate = (name) => [
    `${name} (standard error)`,
    (regime) => [
      number(regime.coefficients[name]),
      h("span.muted", ` (${number(regime.standard_errors[name], 2)})`),
    ],
    ".number",
  ];
  const columns = [
    ["From", (regime) => when(regime.start_time, regime.start), ".unbroken"],
    ["To", (regime) => when(regime.end_time, regime.end), ".unbroken"],
    ...Object.keys(regimes[0].coefficients).map(estimate),
    ["Spread", ({ sigma }) => number(sigma), ".number"],
  ];
  return [
    table("Regimes", columns, regimes),
    settings.transform && h("p.small.muted", `These describe ${DESCRIBED[settings.transform]}.`),
  ];
}

export function diagnosisCard(diagnosis, valueName) {
  const { verdict, findings, reading, regimes } = diagnosis;
  const [tone, headline] = VERDICTS[verdict];
  const paragraph = (text) => h("p", sentence(text));
  const drawn = seriesChart(diagnosis, valueName);
  return card(
    "Diagnosis",
    notice(tone, [h("h3", headline), reading.slice(0, findings.length).map(paragraph)]),
    drawn,
    h(
      "div.row",
      pictureButton(drawn, `${valueName} diagnosis`, `${valueName}: ${headline.toLowerCase()}`),
      csvButton("Download the regimes as CSV", `${valueName} regimes`, regimeRows(regimes)),
    ),
    h(
      "div.prose",
      reading.slice(findings.length).map(paragraph),
      regimes.length > 1 && regimesTable(diagnosis),
    ),
  );
}
