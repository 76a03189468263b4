// Drawings that need no axes.

import { h, svg } from "../dom.js";
import { number, percent } from "../format.js";

const NEAR = 0.8;

export function sparkline(values) {
  if (!values.length) return null;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const points = values.map((value, position) => [
    (130 * (position + 1)) / values.length,
    high > low ? 28 - (26 * (value - low)) / (high - low) : 15,
  ]);
  const [cx, cy] = points.at(-1);
  const label = `Recent values from ${number(low)} to ${number(high)}, last ${number(values.at(-1))}`;
  return svg(
    "svg.sparkline",
    { viewBox: "0 0 132 30", role: "img", "aria-label": label },
    svg("polyline", { points: points.map((point) => point.map((n) => n.toFixed(1))).join(" ") }),
    svg("circle", { cx, cy, r: 2.2 }),
  );
}

/** How much of the way to its boundary the nearest detector has come. */
export function nearness(distance) {
  if (distance === null) return h("span.muted", "–");
  const share = Math.max(0, 1 - distance);
  const bar = (name, width) => svg(`rect.${name}`, { y: 3, height: 6, rx: 3, width });
  return h(
    `span.nearness.${share >= 1 ? "bad" : share >= NEAR ? "warn" : "busy"}`,
    { title: "The detector's statistic as a share of its boundary. An alarm is raised at 100%." },
    svg(
      "svg",
      { "aria-hidden": "true" },
      bar("track", 74),
      bar("filled", 74 * Math.min(1, share)),
      svg("rect.limit", { x: 73, width: 1.5, height: 12 }),
    ),
    share >= 1 ? "Crossed" : `${Math.floor(100 * share)}%`,
  );
}

/** A test's statistic on a line, against the critical value at its level. */
export function gauge({ statistic, critical_values: critical, alpha }) {
  const limit = critical[alpha] ?? null;
  if (limit === null) return null;
  const [low, high] = [Math.min(0, statistic, 1.5 * limit), Math.max(0, statistic, 1.5 * limit)];
  const place = (value) => 4 + (92 * (value - low)) / (high - low);
  const rejectsBelow = critical["0.01"] !== null && critical["0.01"] < critical["0.1"];
  const [start, end] = rejectsBelow ? [0, place(limit)] : [place(limit), 100];
  const at = (value) => `${place(value)}%`;
  const anchor = (value) => (place(value) < 25 ? "start" : place(value) > 75 ? "end" : "middle");
  const text = (selector, value, y, words) =>
    svg(selector, { x: at(value), y, "text-anchor": anchor(value) }, words);
  const limitText = `${percent(alpha, 1)} critical value ${number(limit, 3)}`;
  return svg(
    "svg.gauge",
    { role: "img", "aria-label": `Statistic ${number(statistic, 3)}, against the ${limitText}` },
    svg("rect.beyond", { x: `${start}%`, width: `${end - start}%`, y: 30, height: 36 }),
    svg("line", { x1: 0, x2: "100%", y1: 48, y2: 48 }),
    svg("line.limit", { x1: at(limit), x2: at(limit), y1: 30, y2: 70 }),
    svg("circle", { cx: at(statistic), cy: 48, r: 6 }),
    text("text.value", statistic, 21, `Statistic ${number(statistic, 3)}`),
    text("text", limit, 86, limitText),
  );
}
