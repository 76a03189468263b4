// A series above its detectors' paths, for a live stream or a replay.

import { fill, h, refresh } from "../dom.js";
import { count, readable } from "../format.js";
import { observationAxis, positionOf } from "./axes.js";
import { chart, chartGroup } from "./chart.js";
import { ALARM, BREAK } from "./marks.js";
import { BOUNDARY } from "./theme.js";

export const DETECTORS = {
  stacked_backward: "Stacked backward CUSUM",
  forward: "Forward CUSUM",
  radical: "Forward CUSUM, radical boundary",
};

/** Every other regime is shaded. `starts` are their first indices. */
export const regimeStretches = (starts) =>
  starts.map((from, position) => ({
    from,
    to: starts[position + 1] ?? Infinity,
    label: starts.length > 1 && `Regime ${position + 1}`,
    shaded: position % 2 === 1 && "shade",
  }));

/** Where a detector has no statistic. */
function idleStretches(index, statistic, ended) {
  const stretches = [];
  statistic.forEach((value, point) => {
    if (value !== null) return;
    if (statistic[point - 1] !== null)
      stretches.push({ from: index[point - 1] ?? 0, label: "Training", shaded: "grid" });
    stretches.at(-1).to = index[point + 1] ?? Infinity;
  });
  if (ended && stretches.at(-1)?.to === Infinity) stretches.at(-1).label = "Ended";
  return stretches;
}

function caption({ index, time }, [low, high]) {
  const [start, end] = [low, high].map((at) => time[positionOf(index, at)]);
  const thinned = positionOf(index, high) - positionOf(index, low) < high - low;
  return [
    start && end && readable(`${start} to ${end}`),
    `${start && end ? "observations" : "Observations"} ${count(low)}–${count(high)}`,
    thinned && "thinned to extremes and alarms",
  ]
    .filter(Boolean)
    .join(" · ");
}

/** `show({ path, alarms, starts, status })` draws what `zoom` has in view. */
export function monitorCharts(zoom) {
  const group = chartGroup();
  const series = chart({
    title: "Series",
    height: 250,
    series: [{ label: "Value", color: "accent", width: 1.25 }],
    keys: [BREAK, ALARM],
    digits: 7,
    zoom,
    group,
  });
  const detectors = h("div.stack.close");
  const shown = h("p.small.muted");
  let charts = new Map();
  let layout;

  function detectorChart(name, alarming) {
    return chart({
      title: DETECTORS[name],
      note: alarming ? "raises an alarm at its boundary" : "for reference; raises no alarm",
      height: alarming ? 160 : 120,
      series: [{ label: "Statistic", color: alarming ? "text" : "muted", width: 1.25 }, BOUNDARY],
      fromZero: true,
      zoom,
      group,
    });
  }

  function show({ path, alarms, starts, status }) {
    const alarming = status.settings.detectors;
    if (layout !== alarming.join()) {
      layout = alarming.join();
      const names = new Set([...alarming, ...Object.keys(path.detectors)]);
      charts = new Map(
        [...names].map((name) => [name, detectorChart(name, alarming.includes(name))]),
      );
      fill(detectors, [...charts.values()]);
    }
    const view = { x: path.index, axis: observationAxis(path.index, path.time), range: zoom.range };
    const alarmLine = ({ index }) => ({ at: index, kind: ALARM });
    const lines = alarms.flatMap((alarm) => [
      alarmLine(alarm),
      { at: alarm.break_index, kind: BREAK },
    ]);
    series.show({ ...view, ys: [path.y], marks: { stretches: regimeStretches(starts), lines } });
    for (const [name, detector] of charts) {
      const { statistic, threshold } = path.detectors[name];
      const marks = {
        stretches: idleStretches(path.index, statistic, status.state === "ended"),
        lines: alarms.filter((alarm) => alarm.detector === name).map(alarmLine),
      };
      detector.show({ ...view, ys: [statistic, threshold], marks });
    }
    refresh(shown, caption(path, zoom.range));
  }

  return {
    element: h("div.stack.close", h("div.row.apart", shown, zoom.buttons()), series, detectors),
    show,
  };
}
