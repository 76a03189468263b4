// Buttons that save results as CSV. The cells are numbers, and dates and names of the service's.

import { get } from "../api.js";
import { saveFile } from "../files.js";
import { action } from "../work.js";
import { panelPath } from "./panels.js";

/** `records()` gives objects with the same keys, which become the header. */
const download = (label, name, records) =>
  action(label, () => {
    const rows = records();
    const lines = [Object.keys(rows[0]), ...rows.map(Object.values)].map((row) => `${row}\n`);
    saveFile(new Blob(lines, { type: "text/csv" }), `${name}.csv`);
  });

export const downloadForecast = (stem, { forecasts, maturities }) =>
  download("Download the forecasts", `${stem}-forecast`, () =>
    forecasts.flatMap(({ horizon, date, mean, standard_error: error, pointwise, simultaneous }) =>
      maturities.map((maturity, row) => ({
        horizon,
        maturity,
        date,
        mean: mean[row],
        standard_error: error[row],
        lower: pointwise.lower[row],
        upper: pointwise.upper[row],
        simultaneous_lower: simultaneous.lower[row],
        simultaneous_upper: simultaneous.upper[row],
      })),
    ),
  );

export const downloadBacktest = (stem, { horizons }) =>
  download("Download the backtest", `${stem}-backtest`, () =>
    horizons.map(({ horizon, models, diebold_mariano: tests, pointwise, simultaneous }) => ({
      horizon,
      ...Object.fromEntries(
        Object.entries(models).map(([name, { trmsfe }]) => [`trmsfe_${name}`, trmsfe]),
      ),
      p_value: tests.random_walk?.p_value,
      coverage: pointwise.coverage,
      simultaneous_coverage: simultaneous.coverage,
      interval_score: pointwise.interval_score,
    })),
  );

export const downloadScores = (stem, { factor_names: names, scores, dates }) =>
  download("Download the factors", `${stem}-factors`, () =>
    scores[0].map((_, row) => ({
      date: dates?.[row] ?? row + 1,
      ...Object.fromEntries(names.map((name, factor) => [name, scores[factor][row]])),
    })),
  );

export const downloadCurves = (name) =>
  action("Download the curves", async () => {
    const options = { query: { format: "csv" }, patient: true };
    saveFile(await get(`${panelPath(name)}/curves`, options), `${name}.csv`);
  });
