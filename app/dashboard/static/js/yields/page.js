// Forecasts and backtests of a stored panel or a file.

import { calculate, collect } from "../api.js";
import { fill, h } from "../dom.js";
import { acceptDrops, fileButton, question, readingReport, readTable } from "../files.js";
import { counted, readable } from "../format.js";
import { field, select, switcher } from "../forms.js";
import { remember } from "../links.js";
import { card, heading, notice, sentence } from "../widgets.js";
import { outlet } from "../work.js";
import { backtestView } from "./backtest.js";
import { downloadBacktest, downloadCurves, downloadForecast, downloadScores } from "./downloads.js";
import { factorsCard, forecastView } from "./forecast.js";
import { optionsForm, optionsOf, startingChoice, toRemember } from "./options.js";
import { MAX_PANELS, monitoring, savePanel } from "./panels.js";

function describePanel({ description, count, first_date: first, last_date: last }) {
  const span = count ? `, ${readable(first)} to ${readable(last)}` : "";
  return h("p.muted", `${counted(count, "curve")}${span}. `, description);
}

export function yieldsPage({ query, signal: pageSignal }) {
  const [source, results] = [outlet(pageSignal), outlet(pageSignal)];
  let chosen = startingChoice(query);

  function choose(changes) {
    chosen = { ...chosen, ...changes };
    remember(toRemember(chosen));
  }

  /** `data` is { panel }, or { file, options }. */
  function forecast(data) {
    const options = optionsOf(chosen);
    const sent = data.panel
      ? { body: { ...options, panel: data.panel.name } }
      : { body: data.file, query: { ...data.options, ...options } };
    results.load("Forecasting…", async (work) => {
      const answer = await calculate("yield-curves/forecast", { ...sent, ...work });
      const horizons = answer.forecasts.map(({ horizon }) => horizon);
      const [curve, backtest] = [h("div.stack"), outlet(work.signal)];
      let horizon = horizons.includes(+chosen.horizon) ? +chosen.horizon : horizons[0];
      const stem = data.panel?.name ?? data.file.name.replace(/\.\w+$/, "");
      let record;
      const recordView = () => [
        backtestView(record, horizon),
        h("div.row", downloadBacktest(stem, record)),
      ];
      function pick(value) {
        horizon = value;
        choose({ horizon });
        fill(curve, forecastView(answer, horizon));
        if (record) fill(backtest.element, recordView());
      }
      fill(curve, forecastView(answer, horizon));
      backtest.load("Backtesting…", async (more) => {
        record = await calculate("yield-curves/backtest", { ...sent, ...more });
        return recordView();
      });
      const steps = switcher(
        "Steps ahead",
        horizons.map((n) => [n, counted(n, "step")]),
        horizon,
        pick,
      );
      return [
        answer.warnings.map((warning) => notice("warn", sentence(warning))),
        card(
          null,
          h("div.row.apart", h("h2", "Forecast"), steps),
          curve,
          h("div.row", downloadForecast(stem, answer)),
        ),
        card("Backtest", backtest.element),
        factorsCard(answer, h("div.row", downloadScores(stem, answer))),
      ];
    });
  }

  function openFile(file, options = {}) {
    choose({ panel: null });
    results.clear();
    source.load("Reading the file…", async ({ signal }) => {
      const answer = await readTable(file, "panel", options, signal);
      if (answer.question)
        return question(answer.question, (more) => openFile(file, { ...options, ...more }));
      const change = (data) => {
        choose(Object.fromEntries(data));
        forecast({ file, options });
      };
      forecast({ file, options });
      return card(
        file.name,
        readingReport(answer.file),
        optionsForm(chosen, change),
        h("div.row", savePanel(file, options, openPanel)),
      );
    });
  }

  function openPanel(name) {
    choose({ panel: name });
    source.load("Loading…", storedPanels);
  }

  async function storedPanels({ signal }) {
    const { items } = await collect("yield-panels", MAX_PANELS, { signal });
    if (!items.length && !chosen.panel) {
      return h(
        "div.drop",
        h("h2", "Drop a file of yield curves here"),
        h(
          "p.muted",
          "A row for each date and a column for each maturity, as a treasury or central bank publishes them.",
        ),
        fileButton("Choose a file", openFile, ".primary"),
      );
    }
    const about = h("div.stack");
    function change(data) {
      choose(Object.fromEntries(data));
      const panel = items.find(({ name }) => name === chosen.panel);
      const watched = panel && monitoring(panel, openPanel, downloadCurves(panel.name));
      fill(about, panel && describePanel(panel), watched);
      forecast({ panel: panel ?? { name: chosen.panel } });
    }
    const panels = field(
      "Panel",
      select(
        "panel",
        items.map(({ name }) => [name, name]),
        chosen.panel,
      ),
    );
    const form = optionsForm(chosen, change, panels);
    change(new FormData(form));
    return card(null, form, about);
  }

  source.load("Loading…", storedPanels);
  const lead =
    "A forecast of the whole curve, how it has done against the random walk, and the curve's factors.";
  const page = h(
    "div.stack",
    heading("Yield curves", lead, fileButton("Use a file", openFile)),
    source.element,
    results.element,
  );
  return acceptDrops(page, openFile, pageSignal);
}
