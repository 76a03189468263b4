// What a monitor would have done with a history.

import { monitorCharts } from "../charts/monitor.js";
import { Zoom } from "../charts/zoom.js";
import { h } from "../dom.js";
import { counted } from "../format.js";
import { notice, sentence } from "../widgets.js";
import { alarmEntry, trainingNotice, warningNotices } from "./summary.js";

const ALARMS_LISTED = 5;

/** `comparison` is a sentence to add to the count of alarms. */
export function replayView(replay, comparison) {
  const { path, alarms, settings } = replay;
  const retrains = settings.on_alarm === "retrain";
  const starts = [...new Set([1, ...(retrains ? alarms.map((alarm) => alarm.break_index) : [])])];
  const draw = () => charts.show({ path, alarms, starts, status: replay });
  const zoom = new Zoom(draw);
  const charts = monitorCharts(zoom);
  zoom.setExtent(path.index[0] ?? 1, replay.count);
  draw();
  const latest =
    alarms.length > ALARMS_LISTED ? `; the last ${ALARMS_LISTED} are listed below` : "";
  const raised = alarms.length ? counted(alarms.length, "alarm") : "no alarm";
  const words = [`These settings would have raised ${raised}${latest}. `, comparison];
  return [
    h("div", { role: "status" }, notice("neutral", words)),
    replay.rhythm && h("p.muted", sentence(replay.rhythm)),
    charts.element,
    h(
      "ul.entries",
      alarms.slice(-ALARMS_LISTED).map((alarm) => alarmEntry(alarm)),
    ),
    replay.state === "training" && trainingNotice(replay),
    warningNotices(replay),
  ];
}
