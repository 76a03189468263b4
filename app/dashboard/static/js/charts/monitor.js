// A series above its detectors' paths, for a live stream or a replay.

import { fill, h, refresh } from "../dom.js";
import { count, readable } from "../format.js";
import { positionOf } from "./axes.js";
import { chart, chartGroup } from "./chart.js";
import { ALARM, BREAK, markerLine, MARKER, RECOVERY } from "./marks.js";
import { BOUNDARY } from "./theme.js";
import { timeline } from "./timeline.js";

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

const VALUE = { label: "Value", color: "accent", width: 1.25 };
const AUTO_SERIES = {
  series: [
    { label: "Usual up to", color: "band", width: 0, silent: true },
    { label: "Usual from", color: "band", width: 0, silent: true },
    { label: "Expected", color: "second", width: 1.25 },
    VALUE,
  ],
  bands: [{ label: "Usual range", color: "usual", between: [0, 1] }],
  // The band is very wide while the monitor knows little, and must not flatten the series.
  scaledBy: [2, 3],
};

// Auto mode's band is in the units of what it watches, so that is drawn in place of the value.
const WATCHED = {
  rate: "its rate a second",
  diff: "its changes",
  log_diff: "its growth rate",
  abs: "its absolute size",
  square: "its square",
};

function autoColumns({ y, residual, upper, lower, expected }, transform) {
  const watched = (middle, point) =>
    middle === null || residual[point] === null ? null : middle + residual[point];
  return [upper, lower, expected, transform in WATCHED ? expected.map(watched) : y];
}

function alarmMarks(alarms, isAuto, starts) {
  const recovered = alarms.filter((alarm) => alarm.recovered_index);
  const lines = [
    ...alarms.flatMap((alarm) => [
      { at: alarm.index, kind: ALARM },
      { at: alarm.break_index, kind: BREAK, label: isAuto ? "" : BREAK.label },
    ]),
    ...recovered.map((alarm) => ({ at: alarm.recovered_index, kind: RECOVERY })),
  ];
  const outages = recovered.map((alarm) => ({
    from: alarm.break_index,
    to: alarm.recovered_index,
    shaded: "outage",
  }));
  return { lines, stretches: isAuto ? outages : regimeStretches(starts) };
}

/** `show({ path, alarms, starts, status, markers })` draws what `zoom` has in view. */
export function monitorCharts(zoom) {
  const [stack, shown, buttons] = [h("div.stack.close"), h("p.small.muted"), h("div.row")];
  let detectors = new Map();
  let series, layout, line;

  // Charts speak in positions, and the zoom in indices.
  const zooming = {
    to: (low, high) => zoom.to(line.indexAt(low), line.indexAt(high)),
    scale: (factor, at) => zoom.scale(factor, at && line.indexAt(at)),
    pan: (share) => zoom.pan(share),
    reset: () => zoom.reset(),
  };

  function build(path, { mode, transform, detectors: alarming }, hasMarkers) {
    const common = { zoom: zooming, group: chartGroup() };
    const isAuto = mode === "auto";
    series = chart({
      title: "Series",
      note: isAuto && WATCHED[transform],
      height: isAuto ? 290 : 250,
      ...(isAuto ? AUTO_SERIES : { series: [VALUE] }),
      keys: [BREAK, ALARM, isAuto && RECOVERY, hasMarkers && MARKER].filter(Boolean),
      digits: 7,
      ...common,
    });
    const detectorChart = (name, alarms = alarming.includes(name)) =>
      chart({
        title: isAuto ? "Evidence of a change" : DETECTORS[name],
        note: alarms ? "raises an alarm at its boundary" : "for reference; raises no alarm",
        height: alarms && !isAuto ? 160 : 120,
        series: [{ label: "Statistic", color: alarms ? "text" : "muted", width: 1.25 }, BOUNDARY],
        fromZero: true,
        ...common,
      });
    const names = new Set([...alarming, ...Object.keys(path.detectors)]);
    detectors = new Map([...names].map((name) => [name, detectorChart(name)]));
    fill(stack, series, [...detectors.values()]);
  }

  const placed = ({ lines, stretches }) => ({
    lines: lines.map((each) => ({ ...each, at: line.at(each.at) })),
    stretches: stretches.map((each) => ({
      ...each,
      from: line.at(each.from),
      to: line.at(each.to),
    })),
  });

  function show({ path, alarms, starts, status, markers = [] }) {
    const { settings } = status;
    const isAuto = settings.mode === "auto";
    line = timeline(path);
    const wanted = [
      settings.mode,
      settings.transform,
      settings.detectors,
      markers.length > 0,
    ].join();
    if (layout !== wanted) build(path, settings, markers.length > 0);
    layout = wanted;
    if (line.timed) zoom.findSpanStart(path.index, line.x);
    const clamped = (position) => Math.min(line.x.at(-1), Math.max(line.x[0], position));
    const range = zoom.range.map((index) => (line.timed ? clamped(line.at(index)) : index));
    const view = { x: line.x, axis: line.axis, range };
    const marks = placed(alarmMarks(alarms, isAuto, starts));
    for (const marker of markers) marks.lines.push(markerLine(marker, line.ofTime(marker.time)));
    series.show({ ...view, ys: isAuto ? autoColumns(path, settings.transform) : [path.y], marks });
    for (const [name, detector] of detectors) {
      const { statistic, threshold } = path.detectors[name];
      const own = placed({
        stretches: idleStretches(path.index, statistic, status.state === "ended"),
        lines: alarms
          .filter((alarm) => alarm.detector === name)
          .map(({ index }) => ({ at: index, kind: ALARM })),
      });
      detector.show({ ...view, ys: [statistic, threshold], marks: own });
    }
    refresh(shown, caption(path, zoom.range));
    refresh(buttons, line.timed && zoom.presets(), zoom.buttons());
  }

  return { element: h("div.stack.close", h("div.row.apart", shown, buttons), stack), show };
}
