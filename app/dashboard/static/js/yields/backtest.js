// How the model would have done, beside the random walk.

import { observationAxis } from "../charts/axes.js";
import { chart } from "../charts/chart.js";
import { LINES } from "../charts/theme.js";
import { h } from "../dom.js";
import { counted, number, percent, pValue, readable } from "../format.js";
import { notice, sentence, table } from "../widgets.js";
import { byMaturity, duration, modelName } from "./curves.js";

const BENCHMARK = "random_walk";

function scoreTable({ model, horizons, step }) {
  const error = (name) => (row) => {
    const { trmsfe } = row.models[name];
    const best = Object.values(row.models).every((other) => other.trmsfe >= trmsfe);
    return h(best ? "strong" : "span", trmsfe?.toPrecision(3) ?? "–");
  };
  const test = ({ diebold_mariano: tests }) =>
    tests[BENCHMARK] ? pValue(tests[BENCHMARK].p_value) : "–";
  const columns = [
    ["Ahead", ({ horizon }) => duration(horizon, step), ".number"],
    ...Object.keys(horizons[0].models).map((name) => [modelName(name), error(name), ".number"]),
    model !== BENCHMARK && ["Same as the random walk?", test, ".number"],
    ["In the band, each maturity", ({ pointwise }) => percent(pointwise.coverage), ".number"],
    ["In the band, whole curve", ({ simultaneous }) => percent(simultaneous.coverage), ".number"],
    ["Interval score", ({ pointwise }) => number(pointwise.interval_score, 3), ".number"],
  ];
  return table("Backtest", columns.filter(Boolean), horizons);
}

export function backtestView(answer, horizon) {
  const { model, maturities, targets, summary, warnings, alpha } = answer;
  const { models } = answer.horizons.find((row) => row.horizon === horizon);
  const names = [...new Set([model, BENCHMARK])];
  const series = names.map((name, position) => ({ label: modelName(name), ...LINES[position] }));
  const index = models[model].errors.map((_, position) => position + 1);
  const dates = typeof targets?.[0] === "string" ? targets : null;
  const span = dates ? `, ${readable(dates[0])} to ${readable(dates.at(-1))}` : "";
  const note = `${duration(horizon, answer.step)} ahead`;
  const common = { note, height: 220, series, fromZero: true };
  return [
    h(
      "p.lead",
      `${counted(index.length, "curve")}${span}, each forecast only from those before it.`,
    ),
    h("p.prose", summary),
    warnings.map((warning) => notice("warn", sentence(warning))),
    scoreTable(answer),
    h(
      "p.small.muted",
      "Errors are root mean squares over the whole curve (TRMSFE), with the smallest in bold. " +
        `The p-value is Diebold and Mariano's. The bands aim to hold ${percent(1 - alpha, 1)}. ` +
        "The interval score is a band's width plus a penalty for its misses, so lower is better.",
    ),
    h(
      "div.columns",
      chart(
        { title: "Error by maturity", ...common },
        { ...byMaturity(maturities), ys: names.map((name) => models[name].rmsfe) },
      ),
      chart(
        { title: "Error over time", ...common },
        {
          x: index,
          ys: names.map((name) => models[name].errors),
          axis: observationAxis(index, dates),
        },
      ),
    ),
  ];
}
