// From a file, or a stream's history, to a diagnosis and a live stream.

import { calculate, get, streamPath } from "../api.js";
import { h } from "../dom.js";
import { acceptDrops, fileButton, question, readingReport, readTable } from "../files.js";
import { count } from "../format.js";
import { link, remember } from "../links.js";
import { card, heading } from "../widgets.js";
import { failure, outlet } from "../work.js";
import { columnsTable, readingForm } from "./columns.js";
import { diagnosisCard } from "./diagnosis.js";
import { monitorCard } from "./monitor.js";
import { testsSection } from "./tests.js";

const STREAM_ROWS = 100_000;

/** A stream's latest observations, as the file that its export would be. */
async function streamSource(name, signal) {
  const path = streamPath(name);
  const { count: total, settings, last_time: timed } = await get(path, { signal });
  const after = Math.max(0, total - STREAM_ROWS);
  const data = await get(`${path}/observations`, {
    query: { format: "csv", after },
    signal,
    patient: true,
  });
  return {
    file: new File([data], name),
    options: { y: "y", x: settings.regressors, time: timed ? "time" : "none" },
    name: `${name.slice(0, 195)}.copy`,
    title: ["The stream ", h("a", { href: link("streams", name) }, name)],
    note:
      after > 0 && `These are its latest ${count(STREAM_ROWS)} observations, counted here from 1.`,
  };
}

export function analysePage({ query, signal: pageSignal }) {
  const reading = outlet(pageSignal);
  const results = outlet(pageSignal);

  function diagnose(source) {
    results.load("Running the tests…", async (work) => {
      const diagnosis = await calculate("diagnose", {
        body: source.file,
        query: source.options,
        ...work,
      });
      return [
        diagnosisCard(diagnosis, diagnosis.file.values[0]),
        monitorCard(source, diagnosis, work.signal),
        testsSection(diagnosis),
      ];
    });
  }

  async function readingCard(source, signal) {
    const { file, options, title = file.name, note } = source;
    const reread = (changes) => read({ ...source, options: { ...options, ...changes } });
    // A refusal may be mended by another choice, so the choices stay beside it.
    const answer = await readTable(file, "series", options, signal).catch((error) => {
      if (error.status !== 422) throw error;
      return { ...source.layout, error };
    });
    source.layout = { columns: answer.columns, candidates: answer.candidates };
    if (answer.series) diagnose({ ...source, series: answer.series });
    const focused = reading.element.querySelector(":is(input, select):focus");
    const form = readingForm(answer, options, reread);
    const successor = [...form.elements].find(
      ({ name, value }) => name === focused?.name && value === focused.value,
    );
    requestAnimationFrame(() => successor?.focus());
    return card(
      title,
      note && h("p.muted", note),
      answer.error && failure(answer.error),
      answer.question && question(answer.question, reread),
      answer.file && readingReport(answer.file),
      h("div.columns", answer.columns && columnsTable(answer), form),
    );
  }

  function read(source) {
    results.clear();
    reading.load("Reading the data…", ({ signal }) => readingCard(source, signal));
  }

  function begin() {
    [invitation.hidden, another.hidden] = [true, false];
  }

  function open(file) {
    remember({});
    begin();
    read({ file, options: {} });
  }

  const invitation = h(
    "div.drop",
    h("h2", "Drop a file here"),
    h(
      "p.muted",
      "CSV, Excel or JSON, just as you downloaded it. Nothing is stored unless you start a stream.",
    ),
    fileButton("Choose a file", open, ".primary"),
  );
  const another = h("div", { hidden: true }, fileButton("Choose another file", open));
  if (query.stream) {
    begin();
    reading.load("Reading the stream…", async ({ signal }) =>
      readingCard(await streamSource(query.stream, signal), signal),
    );
  }
  const lead =
    "Find out whether a series has changed, when and how, and which settings would watch it well.";
  return acceptDrops(
    h("div.stack", heading("Analyse", lead, another), invitation, reading.element, results.element),
    open,
    pageSignal,
  );
}
