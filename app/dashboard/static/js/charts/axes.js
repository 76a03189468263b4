// Horizontal axes. Each has `ticks(low, high, most)`, giving [position, label] pairs, and
// `describe(point)`, which names the point under the cursor.

import { offsetAt } from "../clock.js";
import { count, exact, number } from "../format.js";

const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];
const MONTH = 30.44 * DAY;
const multiples = (unit, ...factors) => factors.map((factor) => factor * unit);
const CLOCK_STEPS = [
  ...multiples(1, 1, 2, 5, 10, 20, 50, 100, 200, 500),
  ...multiples(SECOND, 1, 2, 5, 10, 15, 30),
  ...multiples(MINUTE, 1, 2, 5, 10, 15, 30),
  ...multiples(HOUR, 1, 2, 3, 6, 12),
  ...multiples(DAY, 1, 2, 7, 14),
];
const MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const PLAIN_NUMBER = /^-?\d+(\.\d+)?$/;
const QUARTER = /^(\d{4})Q(\d)$/;

/** The smallest of 1, 2, 5, 10, 20 … that is at least `least`. */
function roundStep(least) {
  const unit = 10 ** Math.floor(Math.log10(least));
  return multiples(unit, 1, 2, 5, 10).find((step) => step >= least);
}

function stepsBetween(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

const numberTicks = (low, high, least, label) =>
  stepsBetween(low, high, roundStep(least)).map((value) => [value, label(value)]);

function calendarTicks(low, high, least, quarterly) {
  const step = CLOCK_STEPS.find((candidate) => candidate >= least);
  if (step) return stepsBetween(low, high, step).map((at) => [at, clockLabel(new Date(at), step)]);
  const months =
    [1, 2, 3, 6].find((n) => n * MONTH >= least) ?? 12 * roundStep(Math.max(1, least / MONTH / 12));
  const monthOf = (at) => 12 * new Date(at).getUTCFullYear() + new Date(at).getUTCMonth();
  return stepsBetween(monthOf(low - 1) + 1, monthOf(high), months).map((serial) => {
    const [year, month] = [Math.floor(serial / 12), serial % 12];
    const part = quarterly
      ? `${year}Q${Math.floor(month / 3) + 1}`
      : `${MONTH_NAMES[month]} ${year}`;
    return [new Date(0).setUTCFullYear(year, month), months >= 12 ? String(year) : part];
  });
}

function clockLabel(date, step) {
  if (date % DAY === 0) return `${date.getUTCDate()} ${MONTH_NAMES[date.getUTCMonth()]}`;
  return date.toISOString().slice(11, step < SECOND ? 23 : step < MINUTE ? 19 : 16);
}

function milliseconds(time) {
  const [, year, quarter] = time.match(QUARTER) ?? [];
  return Date.parse(year ? `${year}-${String(3 * quarter - 2).padStart(2, "0")}` : time);
}

/** The first position in rising `values` that holds at least `value`, or else the last. */
export function positionOf(values, value) {
  let [low, high] = [0, values.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function interpolate(from, to, value) {
  const right = Math.max(1, positionOf(from, value));
  const share = (value - from[right - 1]) / (from[right] - from[right - 1] || 1);
  return to[right - 1] + Math.min(1, Math.max(0, share)) * (to[right] - to[right - 1]);
}

export const isInstant = (time) => Boolean(time?.endsWith("Z"));

/** Positions are milliseconds since 1970, and the ticks stand at round times of the shown clock. */
export function clockAxis(describe) {
  function ticks(low, high, most) {
    if (!(high > low)) return [];
    const [start, end] = [low, high].map((moment) => moment + offsetAt(moment));
    return calendarTicks(start, end, (high - low) / most, false).map(([clock, label]) => [
      clock - offsetAt(clock - offsetAt(clock)),
      label,
    ]);
  }
  return { describe, ticks };
}

/**
 * Observations are evenly spaced, as the statistics count them. Where they have times, the ticks
 * stand at round times.
 */
export function observationAxis(index, time) {
  const describe = (point) =>
    time?.[point]
      ? `${exact(time[point])} · no. ${count(index[point])}`
      : `Observation ${count(index[point])}`;
  if (index.length < 2 || !time?.every(Boolean)) {
    return {
      describe,
      ticks: (low, high, most) => numberTicks(low, high, Math.max(1, (high - low) / most), count),
    };
  }
  // Years and counters alike.
  const plain = time.every((text) => PLAIN_NUMBER.test(text));
  const moments = time.map(plain ? Number : milliseconds);
  function ticks(low, high, most) {
    const [start, end] = [low, high].map((at) => interpolate(index, moments, at));
    const least = (end - start) / Math.min(most, 1.1 * (high - low));
    if (!(least > 0)) return [];
    let found;
    if (plain) found = numberTicks(start, end, least, (value) => String(+value.toPrecision(12)));
    else if (isInstant(time[0])) found = clockAxis().ticks(start, end, (end - start) / least);
    else found = calendarTicks(start, end, least, QUARTER.test(time[0]));
    return found.map(([moment, label]) => [interpolate(moments, index, moment), label]);
  }
  return { describe, ticks };
}

export const numberAxis = (values, name) => ({
  describe: (point) => `${name} ${number(values[point], 3)}`,
  ticks: (low, high, most) => numberTicks(low, high, (high - low) / most || 1, number),
});

/** A tick at each point. */
export const namedAxis = (positions, names, describe = (point) => names[point]) => ({
  describe,
  ticks: () => positions.map((position, point) => [position, names[point]]),
});
