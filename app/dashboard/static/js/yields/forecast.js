// A forecast with its bands, and the factors behind it.

import { namedAxis, observationAxis } from "../charts/axes.js";
import { chart, chartGroup } from "../charts/chart.js";
import { LINES } from "../charts/theme.js";
import { h } from "../dom.js";
import { capitalised, counted, number, percent, readable } from "../format.js";
import { card, disclosure, table } from "../widgets.js";
import { byMaturity, duration, maturityName } from "./curves.js";

const SCREE_BARS = 6;

export function forecastView(answer, horizon) {
  const { maturities, last_curve: last, alpha } = answer;
  const {
    date,
    mean,
    standard_error: error,
    pointwise,
    simultaneous,
  } = answer.forecasts.find((f) => f.horizon === horizon);
  const coverage = percent(1 - alpha, 1);
  const edge = (label, dash) => ({
    label,
    color: "accent",
    width: dash ? 0.75 : 0.01,
    dash,
    silent: true,
  });
  const observed = maturities.map((months) => last.yields[last.maturities.indexOf(months)] ?? null);
  const lastName = last.date ? `Curve of ${readable(last.date)}` : "Last curve";
  const options = {
    name: `Forecast ${counted(horizon, "step")} ahead`,
    height: 340,
    inset: 0.15,
    series: [
      edge("Whole curve, upper", [2, 3]),
      edge("Each maturity, upper"),
      { label: "Forecast", color: "accent", width: 2.25, dots: true },
      edge("Each maturity, lower"),
      edge("Whole curve, lower", [2, 3]),
      { label: lastName, ...LINES[1] },
    ],
    bands: [
      { label: `${coverage} band for each maturity`, color: "band", between: [1, 3] },
      {
        label: `${coverage} band for the whole curve`,
        color: "outer-band",
        between: [0, 4],
        outlined: true,
      },
    ],
  };
  const ys = [
    simultaneous.upper,
    pointwise.upper,
    mean,
    pointwise.lower,
    simultaneous.lower,
    observed,
  ];
  const value = (values) => (row) => values[row]?.toFixed(3) ?? "–";
  const range =
    ({ lower, upper }) =>
    (row) =>
      `${value(lower)(row)} to ${value(upper)(row)}`;
  const columns = [
    ["Maturity", (row) => maturityName(maturities[row])],
    [lastName, value(observed), ".number"],
    ["Forecast", value(mean), ".number"],
    ["Standard error", value(error), ".number"],
    ["Pointwise band", range(pointwise), ".number"],
    ["Simultaneous band", range(simultaneous), ".number"],
  ];
  const target = date ? `The curve of ${readable(date)}, ` : "";
  return [
    h("p.lead", `${target}${duration(horizon, answer.step)} after the last one.`),
    chart(options, { ...byMaturity(maturities), ys }),
    disclosure("The numbers", table("Forecast", columns, [...maturities.keys()])),
  ];
}

function screeChart(shares, used) {
  const shown = shares.slice(0, Math.max(SCREE_BARS, used));
  const x = shown.map((_, position) => position + 1);
  const explained = shares.slice(0, used).reduce((sum, share) => sum + share, 0);
  const labels = shown.map((share) => (share < 0.0005 ? "0%" : percent(share, 1)));
  const part = (wanted) =>
    shown.map((share, position) => (position < used === wanted ? 100 * share : null));
  return chart(
    {
      title: "Scree",
      note: `${counted(used, "factor")}: ${number(100 * explained, 4)}% of the variance`,
      height: 220,
      series: [
        { label: "Percent, used", color: "accent", bars: true, silent: true },
        { label: "Percent, not used", color: "edge", bars: true, silent: true },
      ],
      fromZero: true,
      inset: 0.5,
    },
    {
      x,
      ys: [part(true), part(false)],
      axis: namedAxis(x, labels, (point) => `Component ${point + 1}`),
    },
  );
}

export function factorsCard(
  { model, factor_names: names, loadings, scores, dates, maturities, explained_variance: shares },
  ...footer
) {
  const series = names.map((name, position) => ({
    label: capitalised(name).replace(/(?=\d+$)/, " "),
    ...LINES[position % LINES.length],
  }));
  const index = scores[0].map((_, position) => position + 1);
  const ownFactors = model === "nelson_siegel";
  const [axis, group] = [observationAxis(index, dates), chartGroup()];
  // A chart each, since the level varies ten times as much as the others.
  const history = ({ label, color }, position) =>
    chart(
      { title: `${label} over time`, height: 130, series: [{ label, color }], group },
      { x: index, ys: [scores[position]], axis },
    );
  return card(
    "Factors",
    h(
      "p.lead",
      ownFactors ? "Nelson and Siegel's three factors." : "The curves' principal components.",
    ),
    h(
      "div.columns",
      chart(
        {
          title: "Loadings",
          note:
            names.length > LINES.length
              ? `of the first ${LINES.length} factors`
              : "how each factor moves the curve",
          height: 220,
          series: series.slice(0, LINES.length),
        },
        { ...byMaturity(maturities), ys: loadings.slice(0, LINES.length) },
      ),
      !ownFactors && screeChart(shares, names.length),
    ),
    h("div", series.map(history)),
    footer,
  );
}
