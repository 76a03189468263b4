// Numbers and times as people read them. The service's sentences are English, so these are.

import { onClock, zoneAt } from "./clock.js";

const INSTANT = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z/g;
const AGES = [
  ["y", 31_557_600],
  ["d", 86400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

export const count = (value) => value.toLocaleString("en-US");

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export const percent = (share, decimals = 0) => `${+(100 * share).toFixed(decimals)}%`;

/** A relative change, with its sign. */
export function change(share) {
  if (share === null) return "–";
  return `${share < 0 ? "−" : "+"}${number(100 * Math.abs(share), 2)}%`;
}

export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

export function number(value, digits = 4) {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) return (+value.toPrecision(digits)).toExponential();
  const whole = size >= 10 ** digits;
  const precision = whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value || 0).toLocaleString("en-US", precision);
}

/** `bound` is "<" or ">" where the statistic lies beyond the test's table. */
export function pValue(value, bound) {
  if (value === null) return "–";
  return value < 0.001 ? "p < 0.001" : `p ${bound ?? "="} ${number(value, 2)}`;
}

function parts(instant) {
  const moment = Date.parse(instant);
  return [...onClock(moment).split("T"), zoneAt(moment)];
}

/** Rewrites the instants in a time or a sentence, to the second. Periods stay as they are. */
export function readable(text) {
  let lastDay;
  return text.replace(INSTANT, (instant) => {
    const [day, clock, zone] = parts(instant);
    const repeated = day === lastDay;
    lastDay = day;
    return repeated ? `${clock} ${zone}` : `${day} ${clock} ${zone}`;
  });
}

/** One time, keeping fractions of a second. */
export const exact = (time) =>
  time.replace(INSTANT, (instant, fraction = "") => {
    const [day, clock, zone] = parts(instant);
    return `${day} ${clock}${fraction.replace(/0+$/, "")} ${zone}`;
  });

/** An observation's time, or its position if it has none. */
export const when = (time, index) => (time ? readable(time) : `observation ${count(index)}`);

/** What an alarm says happened, without its times. */
export const happening = (summary) => summary.replace(/, starting at .*$/, "");

/** An alarm's sentence. The service may word its times on the stream's clock, so they are replaced. */
export function story({ summary, break_time: start, time }) {
  if (!start || !time) return readable(summary);
  return readable(`${happening(summary)}, starting at ${start} and detected at ${time}.`);
}

export function duration(seconds) {
  const [unit, length] = AGES.find(([, length]) => seconds >= length) ?? AGES.at(-1);
  return `${Math.floor(seconds / length)} ${unit}`;
}

export function age(instant) {
  const seconds = (Date.now() - Date.parse(instant)) / 1000;
  if (seconds < -60) return wait(instant);
  return seconds < 5 ? "just now" : `${duration(seconds)} ago`;
}

export function wait(instant) {
  const seconds = (Date.parse(instant) - Date.now()) / 1000;
  return seconds < 1 ? "now" : `in ${duration(seconds)}`;
}

/** "a, b" as ["a", "b"]. */
export const commaList = (text) =>
  text
    .split(",")
    .map((part) => part.trim())
    .filter(Boolean);

/** "a=1, b=2" as { a: "1", b: "2" }, and nothing as null. */
export function labelPairs(text) {
  const pairs = commaList(text).map((pair) => pair.split(/\s*=\s*(.*)/, 2));
  return pairs.length ? Object.fromEntries(pairs) : null;
}
