// Labels as one line of text: `metric=http_*, job=api`, or `http_*{job="api"}` as in Prometheus.

import { ApiError } from "../api.js";

const SERIES = /^\s*([^\s={},"]*)\s*(?:\{(.*)\})?\s*$/s;
const PAIR = /\s*([^\s=,"!~]+)\s*=(?!~)\s*("(?:[^"\\]|\\["\\/bfnrt]|\\u[\da-f]{4})*"|[^,"]*)\s*(?:,|$)/giy;

export const pairsText = (pairs) =>
  Object.entries(pairs ?? {})
    .map(([key, value]) => `${key}=${/^[\w.*:/-]+$/.test(value) ? value : JSON.stringify(value)}`)
    .join(", ");

export function readPairs(text, what) {
  const series = text.match(SERIES);
  const list = (series ? (series[2] ?? "") : text).trim();
  const found = [...list.matchAll(PAIR)];
  if (found.map(([whole]) => whole).join("") !== list) {
    const advice = "write name=value, with commas between and * as the only wildcard";
    throw new ApiError(422, `${what}: ${advice}.`);
  }
  const plain = (value) => (value.startsWith('"') ? JSON.parse(value) : value.trim());
  return Object.fromEntries([
    ...(series?.[1] ? [["metric", series[1]]] : []),
    ...found.map(([, key, value]) => [key, plain(value)]),
  ]);
}
