// The tests behind a diagnosis, each with its plot.

import { namedAxis, numberAxis, observationAxis } from "../charts/axes.js";
import { chart } from "../charts/chart.js";
import { gauge } from "../charts/small.js";
import { BOUNDARY, LINES } from "../charts/theme.js";
import { h } from "../dom.js";
import { capitalised, counted, number, percent, pValue } from "../format.js";
import { badge, disclosure, facts, sentence } from "../widgets.js";
import { csvButton, pictureButton } from "./downloads.js";

const HEIGHT = 150;
const NAMES = {
  "forward-cusum": "Forward CUSUM",
  "backward-cusum": "Backward CUSUM",
  "stacked-backward-cusum": "Stacked backward CUSUM",
  "ols-cusum": "OLS CUSUM",
  "sup-wald": "Sup-Wald",
  breakpoints: "Number of breaks",
  adf: "Augmented Dickey–Fuller",
  "df-gls": "DF-GLS",
  "zivot-andrews": "Zivot–Andrews",
  "bai-ng": "Bai–Ng normality",
};
const REFERENCE = { color: "muted", dash: [2, 3], width: 1 };

const nameOf = (label) => NAMES[label] ?? capitalised(label.replaceAll("-", " "));

const pathPlot = (name, { path }) =>
  chart(
    {
      name,
      height: HEIGHT,
      series: [{ label: "Statistic", color: "accent" }, BOUNDARY],
      fromZero: true,
    },
    {
      x: path.index,
      ys: [path.statistic, path.threshold],
      axis: observationAxis(path.index, path.time),
    },
  );

function criterionPlot(name, { bic }) {
  const x = bic.map((_, breaks) => breaks);
  const axis = namedAxis(x, x.map(String), (breaks) => counted(breaks, "break"));
  const series = [{ label: "BIC", color: "accent", dots: true }];
  return [
    h("p.small.muted", "BIC by number of breaks; lower is better."),
    chart({ name, height: HEIGHT, series, inset: 0.2 }, { x, ys: [bic], axis }),
  ];
}

function quantilePlot(name, { qq }) {
  const series = [
    { label: "Standardised quantiles", ...LINES[0] },
    { label: "Expected", ...REFERENCE },
  ];
  const view = {
    x: qq.theoretical,
    ys: [qq.standardized, qq.theoretical],
    axis: numberAxis(qq.theoretical, "Quantile"),
  };
  return chart({ name, height: HEIGHT, series }, view);
}

const fromColumns = (columns) =>
  Object.values(columns)[0].map((_, row) =>
    Object.entries(columns).map(([name, values]) => [name, values?.[row]]),
  );

/** The test's chart, and the rows that it draws. A gauge has none. */
function plot(name, test) {
  const { bic, rss, qq, path } = test;
  if (bic) {
    const breaks = bic.map((_, count) => count);
    return [criterionPlot(name, test), fromColumns({ breaks, bic, rss })];
  }
  if (qq) return [quantilePlot(name, test), fromColumns(qq)];
  return path ? [pathPlot(name, test), fromColumns(path)] : [gauge(test)];
}

const OUTCOME = ["null_hypothesis", "statistic", "p_value", "p_value_bound", "reject"];

const testRows = (tests, adjusted) =>
  Object.entries(tests).map(([label, test]) => [
    ["test", label],
    ...OUTCOME.map((name) => [name, test[name]]),
    ["holm_p_value", adjusted[label]],
    ["break_index", test.break_index],
    ["break_time", test.break_time],
    ["warnings", test.warnings.join(" ")],
  ]);

function tuningText(value) {
  if (Array.isArray(value)) return value.map(tuningText).join(", ");
  return typeof value === "number" ? number(value) : String(value ?? "–");
}

function testTile(label, test, adjusted) {
  const name = nameOf(label);
  const evidence = [
    `${test.bic ? "Sup-Wald" : "Statistic"} ${number(test.statistic, 3)}`,
    pValue(test.p_value, test.p_value_bound),
  ];
  const tuning = Object.entries(test.tuning).map(([option, value]) => [option, tuningText(value)]);
  const [picture, rows] = plot(name, test);
  const drawn = h("div.middle", picture);
  return h(
    "article.card.stack.close.tile",
    h(
      "div.row.apart",
      h("h3", name),
      test.reject ? badge("warn", "Rejected") : badge("neutral", "Not rejected"),
    ),
    h("p.small", `“${test.null_hypothesis}”`),
    drawn,
    h(
      "div.small.muted",
      h("p", evidence.join(", ")),
      adjusted !== undefined &&
        h(
          "p",
          `With Holm's correction, ${pValue(adjusted, adjusted < 1 ? test.p_value_bound : null)}`,
        ),
    ),
    disclosure(
      test.warnings.length ? `Details and ${counted(test.warnings.length, "warning")}` : "Details",
      test.warnings.map((warning) => h("p.small", sentence(warning))),
      h("p.small", `The alternative: ${test.alternative_hypothesis}`),
      h("div.small", facts(tuning)),
      rows &&
        h("div.row", pictureButton(drawn, label, name), csvButton("Download as CSV", label, rows)),
    ),
  );
}

export const testsSection = ({ tests, adjusted_p_values: adjusted, left_out: leftOut, alpha }) =>
  h(
    "section.stack",
    h(
      "div.row.apart",
      h(
        "div",
        h("h2", "The tests"),
        h("p.lead", `Each tests the statement in quotes, at the ${percent(alpha, 1)} level.`),
      ),
      csvButton("Download the tests as CSV", "tests", testRows(tests, adjusted)),
    ),
    h(
      "div.tiles",
      Object.entries(tests).map(([label, test]) => testTile(label, test, adjusted[label])),
    ),
    leftOut.map(({ test, reason }) =>
      h("p.small.muted", h("strong", `${nameOf(test)} was left out. `), sentence(reason)),
    ),
  );
