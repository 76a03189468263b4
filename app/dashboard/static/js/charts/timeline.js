// Where a path's observations stand along the horizontal axis.

import { clockAxis, interpolate, isInstant, observationAxis } from "./axes.js";

function betweenDates(index, time) {
  const days = time.map((text) => (/^\d{4}-\d\d(-\d\d)?$/.test(text) ? Date.parse(text) : NaN));
  return (instant, moment = Date.parse(instant)) =>
    moment >= days[0] && moment <= days.at(-1) ? interpolate(days, index, moment) : NaN;
}

/**
 * Observations with clock times stand at those times, so that a gap shows. Periods, and
 * observations without times, are evenly spaced. `at(index)` gives a position, and `indexAt` the
 * reverse. `ofTime` gives the position of an instant, or NaN if it has none.
 */
export function timeline({ index, time }) {
  if (index.length < 2 || !time.every(isInstant)) {
    const same = (value) => value;
    const axis = observationAxis(index, time);
    return { x: index, axis, at: same, indexAt: same, ofTime: betweenDates(index, time) };
  }
  // Date.parse keeps only milliseconds, which would put quicker observations on one spot.
  const x = time.map(
    (text) => Date.parse(text) + Number(text.match(/\.\d{3}(\d{3})/)?.[1] ?? 0) / 1e3,
  );
  const outside = (value) => (value < index[0] ? -Infinity : value > index.at(-1) && Infinity);
  return {
    x,
    axis: clockAxis(observationAxis(index, time).describe),
    at: (value) => outside(value) || interpolate(index, x, value),
    indexAt: (position) => interpolate(x, index, position),
    ofTime: Date.parse,
    timed: true,
  };
}
