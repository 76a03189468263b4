// What a stream's page says in words and figures.

import { DETECTORS } from "../charts/monitor.js";
import { nearness } from "../charts/small.js";
import { h } from "../dom.js";
import { age, count, counted, number, percent, readable, story, when } from "../format.js";
import { card, disclosure, facts, notice, sentence, snippet, table } from "../widgets.js";
import { sendCommand } from "./commands.js";

const CAUSES = { start: "First observation", alarm: "A break", reset: "A reset" };
const RECENT_REGIMES = 10;

export function trainingNotice({
  training_seen: seen,
  training_needed: needed,
  waiting_for: missing,
}) {
  return notice("busy", [
    h(
      "p",
      h("strong", `Training: ${count(seen)} of ${counted(needed, "observation")}. `),
      sentence(missing ?? ""),
    ),
    h("progress", { value: seen, max: needed, "aria-label": "Training" }),
  ]);
}

export const warningNotices = ({ warnings }) =>
  warnings.map(({ message }) => notice("warn", sentence(message)));

function calmNotice({ settings, state }, since, latest) {
  if (settings.mode !== "auto" || !latest)
    return notice("good", `No change detected since ${since}.`);
  const { recovered_index: back, recovered_time: time } = latest;
  if (back) return notice("good", `Back to normal since ${when(time, back)}.`);
  const change = `the change at ${when(latest.break_time, latest.break_index)}`;
  return state === "alarmed"
    ? notice("warn", `It has not recovered from ${change}.`)
    : notice("good", `It has settled since ${change}.`);
}

/** The one thing to know, where there is no open alarm to show. */
function stateNotice(status, regime, latest) {
  const since = when(regime?.start_time, status.regime_start);
  switch (status.state) {
    case "training":
      return trainingNotice(status);
    case "alarmed":
      if (status.settings.mode === "auto")
        return !status.open_alarms && calmNotice(status, since, latest);
      return notice(
        status.open_alarms ? "neutral" : "bad",
        "The stream is holding after an alarm. Reset it to learn the new regime.",
      );
    case "damaged":
      return notice("warn", sentence(status.waiting_for));
    case "ended":
      return notice(
        "neutral",
        "Monitoring has reached its horizon. Observations are still stored; reset to watch again.",
      );
    default:
      return !status.open_alarms && calmNotice(status, since, latest);
  }
}

export const notices = ({ status, regimes, alarms }) => [
  status.silent &&
    notice(
      "warn",
      `No observation has come for longer than the expected ${number(status.expect_every)} s.`,
    ),
  stateNotice(status, regimes[status.regime - 1], alarms[0]),
  warningNotices(status),
];

export function figures({ status, regimes }) {
  const { received_at: received, last_time: time, regime, regime_start: start, settings } = status;
  const isAuto = settings.mode === "auto";
  const started = start <= status.count;
  return facts([
    [
      "Nearness to alarm",
      nearness(status.distance),
      isAuto
        ? `${settings.sensitivity} sensitivity`
        : `${percent(settings.alpha, 1)} risk of a false alarm`,
    ],
    ["Last received", received ? age(received) : "never", time && `dated ${readable(time)}`],
    !isAuto && [
      "Regime",
      count(regime),
      started
        ? `since ${when(regimes[regime - 1]?.start_time, start)}`
        : "starts with the next observation",
    ],
    [
      "Observations",
      count(status.count),
      status.ends_at && `monitored up to ${count(status.ends_at)}`,
    ],
  ]);
}

/** `control` stands at the end of the line. */
export function alarmEntry(alarm, control) {
  const delay = counted(alarm.index - alarm.break_index + 1, "observation");
  const evidence = `${number(alarm.statistic)} against a boundary of ${number(alarm.threshold)}`;
  const details = `${DETECTORS[alarm.detector]} reached ${evidence}, ${delay} into the change.`;
  return h(
    "li.row.apart",
    { "data-key": alarm.id },
    h(
      "div.grow",
      h("p", story(alarm)),
      alarm.recovered_index &&
        h("p", `Back to normal at ${when(alarm.recovered_time, alarm.recovered_index)}.`),
      h("p.small.muted", details, alarm.created_at && ` Raised ${age(alarm.created_at)}.`),
    ),
    control,
  );
}

function estimatesOf({ coefficients, sigma, settings }) {
  const estimates = Object.entries(coefficients).map(([term, value]) => [term, number(value)]);
  const units = settings.transform === "none" ? "" : `, after the ${settings.transform} transform`;
  return [
    h(
      "p.muted",
      estimates.length
        ? `Estimates for the current regime${units}.`
        : "There are no estimates yet.",
    ),
    facts([...estimates, sigma !== null && ["spread of residuals", number(sigma)]]),
  ];
}

export function modelCard(status) {
  const { name, settings, rhythm, fed_by: feeder } = status;
  const isAuto = settings.mode === "auto";
  return card(
    isAuto ? "What it has learned" : "Model",
    isAuto
      ? h("p", sentence(rhythm ?? "It has found no rhythm so far, and goes on looking for one."))
      : estimatesOf(status),
    disclosure("Settings", snippet(JSON.stringify(settings, null, 2))),
    feeder
      ? h("p.small.muted", `Its observations come from ${feeder}.`)
      : disclosure("Send an observation", sendCommand(name, settings.regressors)),
  );
}

export function regimesCard({ regimes, status }) {
  const length = (regime) => (regime.end_index ?? status.count) - regime.start_index + 1;
  const columns = [
    ["Regime", ({ regime }) => regime],
    ["From", (regime) => when(regime.start_time, regime.start_index)],
    ["Began with", ({ cause }) => CAUSES[cause]],
    ["Length", (regime) => count(length(regime)), ".number"],
  ];
  const title = regimes.length > RECENT_REGIMES ? "Latest regimes" : "Regimes";
  return card(title, table(title, columns, regimes.slice(-RECENT_REGIMES).reverse()));
}
