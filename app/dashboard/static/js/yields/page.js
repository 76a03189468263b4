// Forecasts and backtests of a stored panel or a file.

import { calculate, collect } from "../api.js";
import { fill, h } from "../dom.js";
import { acceptDrops, fileButton, question, readingReport, readTable } from "../files.js";
import { commaList, counted, readable } from "../format.js";
import { field, input, liveForm, select, switcher } from "../forms.js";
import { link, remember } from "../links.js";
import { card, heading, notice, sentence } from "../widgets.js";
import { outlet } from "../work.js";
import { backtestView } from "./backtest.js";
import { modelName } from "./curves.js";
import { factorsCard, forecastView } from "./forecast.js";

const MAX_PANELS = 1000;
const AUTOMATIC = ["auto", "Chosen from the data"];
const DEFAULTS = {
  model: "fpc",
  factors: "3",
  dynamics: "ar1",
  horizons: "1, 6, 12",
  alpha: "0.05",
};

function modelFields(chosen) {
  const choice = (name, choices) => select(name, choices, chosen[name]);
  return [
    field(
      "Model",
      choice(
        "model",
        ["fpc", "nelson_siegel", "combination", "random_walk"].map((name) => [
          name,
          modelName(name),
        ]),
      ),
    ),
    field("Factors", choice("factors", [...[1, 2, 3, 4, 5, 6].map((n) => [n, n]), AUTOMATIC])),
    field(
      "Dynamics",
      choice("dynamics", [
        ["ar1", "AR(1)"],
        ["ar2", "AR(2)"],
        ["var1", "VAR(1)"],
        ["var2", "VAR(2)"],
        AUTOMATIC,
      ]),
    ),
    field(
      "Steps ahead",
      input("horizons", chosen.horizons, {
        required: true,
        pattern: "[\\d, ]*\\d[\\d, ]*",
        title: "Such as 1, 6, 12",
      }),
    ),
    field(
      "Bands",
      choice("alpha", [
        [0.2, "80%"],
        [0.1, "90%"],
        [0.05, "95%"],
        [0.01, "99%"],
      ]),
    ),
  ];
}

const optionsOf = ({ model, factors, dynamics, horizons, alpha }) => ({
  model,
  factors: Number(factors) || factors,
  dynamics,
  horizons: commaList(horizons).map(Number),
  alpha: Number(alpha),
});

function describePanel({ description, count, first_date: first, last_date: last }) {
  const span = count ? `, ${readable(first)} to ${readable(last)}` : "";
  return h("p.muted", `${counted(count, "curve")}${span}. `, description);
}

function streamLinks(panel) {
  const streams = Object.entries(panel?.monitor?.streams ?? {});
  const links = streams.map(([factor, name]) => h("a", { href: link("streams", name) }, factor));
  return links.length > 0 && h("p.row.small", h("span.muted", "Watched for breaks:"), links);
}

export function yieldsPage({ query, signal: pageSignal }) {
  const [source, results] = [outlet(pageSignal), outlet(pageSignal)];
  let chosen = { ...DEFAULTS, ...query };

  function choose(changes) {
    chosen = { ...chosen, ...changes };
    remember(
      Object.fromEntries(
        Object.entries(chosen).filter(([name, value]) => value !== DEFAULTS[name]),
      ),
    );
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
      let record;
      function pick(value) {
        horizon = value;
        choose({ horizon });
        fill(curve, forecastView(answer, horizon));
        if (record) fill(backtest.element, backtestView(record, horizon));
      }
      fill(curve, forecastView(answer, horizon));
      backtest.load("Backtesting…", async (more) => {
        record = await calculate("yield-curves/backtest", { ...sent, ...more });
        return backtestView(record, horizon);
      });
      const steps = switcher(
        "Steps ahead",
        horizons.map((n) => [n, counted(n, "step")]),
        horizon,
        pick,
      );
      return [
        answer.warnings.map((warning) => notice("warn", sentence(warning))),
        card(null, h("div.row.apart", h("h2", "Forecast"), steps), curve),
        factorsCard(answer, streamLinks(data.panel)),
        card("Backtest", backtest.element),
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
        liveForm(change, h("div.fields.brief.even", modelFields(chosen))),
      );
    });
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
    const about = h("div");
    function change(data) {
      choose(Object.fromEntries(data));
      const panel = items.find(({ name }) => name === chosen.panel);
      fill(about, panel && describePanel(panel));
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
    const form = liveForm(change, h("div.fields.brief.even", panels, modelFields(chosen)));
    change(new FormData(form));
    return card(null, form, about);
  }

  source.load("Loading…", storedPanels);
  const lead =
    "A forecast of the whole curve, the factors behind it, and how it has done against the random walk.";
  const page = h(
    "div.stack",
    heading("Yield curves", lead, fileButton("Use a file", openFile)),
    source.element,
    results.element,
  );
  return acceptDrops(page, openFile, pageSignal);
}
