// Replays a file under chosen settings, and makes it a live stream.

import { ApiError, patch, post, remove, request, streamPath } from "../api.js";
import { fill, h } from "../dom.js";
import { when } from "../format.js";
import { field, input, select } from "../forms.js";
import { link } from "../links.js";
import { replayView } from "../streams/replay.js";
import { settingsForm } from "../streams/settings.js";
import { card, loading } from "../widgets.js";
import { failure, outlet, pressed } from "../work.js";
import { csvButton, pictureButton } from "./downloads.js";

const REPLAY_POINTS = 5000;
// Well inside the limits on a request's rows and bytes.
const CELLS_AT_ONCE = 200_000;

const streamNameFor = (fileName) =>
  fileName
    .replace(/\.\w+$/, "")
    .replace(/[^\w.:-]+/g, "-")
    .replace(/^[.:-]+|-+$/g, "")
    .slice(0, 200) || "my-series";

function rowsOf({ y, x, time }, start, end) {
  const part = (column) => column?.slice(start, end);
  const regressors = Object.entries(x).map(([name, column]) => [name, part(column)]);
  return { y: part(y), x: Object.fromEntries(regressors), time: part(time) };
}

/** Creates the stream and sends it the series. If that fails, no half-filled stream is left. */
async function createStream(name, settings, series, fileName) {
  const path = streamPath(name);
  const taken = new ApiError(409, `There is already a stream called ${name}. Choose another name.`);
  const { status } = await request("PUT", path, { body: settings }).catch((error) => {
    throw error.status === 409 ? taken : error;
  });
  if (status !== 201) throw taken;
  const rows = Math.floor(CELLS_AT_ONCE / (2 + settings.regressors.length));
  try {
    await patch(path, { body: { description: `Started from ${fileName}.` } });
    for (let start = 0; start < series.y.length; start += rows) {
      const body = rowsOf(series, start, start + rows);
      await post(`${path}/observations`, { body, query: { notify: false } });
    }
  } catch (error) {
    await remove(path).catch(() => {});
    throw error;
  }
}

function startForm({ file, series, name: proposed }, settings) {
  const name = input("name", proposed ?? streamNameFor(file.name), {
    required: true,
    maxlength: 200,
    pattern: "\\w[\\w.:\\-]*",
    title: "Letters, digits and _ . : -",
  });
  const button = h("button.primary", "Start a live stream");
  const outcome = h("div");
  async function begin() {
    const chosen = name.value;
    fill(outcome, loading("Sending the observations…"));
    const { start, ...model } = settings.read();
    await createStream(chosen, model, rowsOf(series, start), file.name);
    if (outcome.isConnected) location.hash = link("streams", chosen);
  }
  function onsubmit(event) {
    event.preventDefault();
    if (settings.element.reportValidity())
      pressed(button, begin).catch((error) =>
        fill(
          outcome,
          failure(error, () => button.click()),
        ),
      );
  }
  const kept = series.time ? "observations, their times" : "observations";
  return h(
    "form.stack.close.finish",
    { onsubmit },
    h("div.row", h("div.grow", field("Stream name", name)), button),
    h(
      "p.small.muted",
      `The stream keeps these ${kept} and these settings. The alarms above are stored as history, and sent to nobody.`,
    ),
    outcome,
  );
}

/** `source` holds the `file`, the `options` to read it with, its `series`, and perhaps a `name`. */
export function monitorCard(source, diagnosis, pageSignal) {
  const preview = outlet(pageSignal);
  const { settings: regression, training: stable } = diagnosis;
  const starts = [
    [0, "All of it"],
    [stable.start - 1, `From ${when(stable.start_time, stable.start)}`],
  ];
  const extra =
    stable.start > 1 && field("History", select("start", starts), "All, or since the last change.");
  const settings = settingsForm({ regression, extra }, replay);
  function replay() {
    const { start, ...model } = settings.read();
    // The file is smaller than its values in JSON, so it goes wherever all of it is wanted.
    const sent = start
      ? { body: { settings: model, ...rowsOf(source.series, start) }, query: {} }
      : { body: source.file, query: { ...source.options, ...model, regressors: null } };
    sent.query.max_points = REPLAY_POINTS;
    preview.load("Replaying…", async ({ signal }) => {
      const answer = await post("replay", { ...sent, signal });
      const view = h("div.stack", replayView(answer));
      const alarms = answer.alarms.map((alarm) => Object.entries(alarm));
      return [
        view,
        h(
          "div.row",
          pictureButton(view, "replay", "What the monitor would have done"),
          alarms.length > 0 && csvButton("Download the alarms as CSV", "alarms", alarms),
        ),
      ];
    });
  }
  replay();
  return card(
    "Monitor it",
    h(
      "p.lead",
      "See what a monitor would have done, one observation at a time. In robust mode, the settings start from the diagnosis.",
    ),
    settings.element,
    preview.element,
    startForm(source, settings),
  );
}
