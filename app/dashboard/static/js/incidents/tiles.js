// An incident's streams as small charts on one time axis.

import { clockAxis, observationAxis } from "../charts/axes.js";
import { h, svg } from "../dom.js";
import { change, happening, number } from "../format.js";
import { link } from "../links.js";
import { badge } from "../widgets.js";
import { ENDINGS } from "./describe.js";

const [WIDTH, HEIGHT, MARGIN] = [300, 72, 4];

function drawing({ at, low, high, expected, break_at: broke }, place, markers) {
  const values = [...low, ...high, ...expected.filter((value) => value !== null)];
  const [bottom, top] = [Math.min(...values), Math.max(...values)];
  const height = (value) =>
    top > bottom ? MARGIN + ((HEIGHT - 2 * MARGIN) * (top - value)) / (top - bottom) : HEIGHT / 2;
  const point = (position, value) =>
    value === null ? [] : `${(WIDTH * place(position)).toFixed(1)},${height(value).toFixed(1)}`;
  const line = (name, ...columns) => {
    const points = at.flatMap((position, row) => columns.flatMap((ys) => point(position, ys[row])));
    return svg(`polyline.${name}`, { points: points.join(" ") });
  };
  const upright = (name, position) =>
    svg(`path.${name}`, { d: `M${(WIDTH * place(position)).toFixed(1)} 0V${HEIGHT}` });
  const label = at.length ? `Values from ${number(bottom)} to ${number(top)}` : "No observations";
  return [
    svg(
      "svg.small-chart",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" },
      svg("title", label),
      markers.map((position) => upright("marker", position)),
      upright("break", broke),
      line("expected", expected),
      line("value", high, low),
    ),
    at.length > 0 && h("p.small.muted", `${number(bottom, 3)} to ${number(top, 3)}`),
  ];
}

/** `charts` is the service's answer, and `markers` are the incident's. */
export function tiles({ items, start, end, timed }, markers) {
  const place = (position) => (position - start) / (end - start);
  const unit = timed ? 1000 : 1;
  const ticks = (timed ? clockAxis() : observationAxis([], null)).ticks(
    start * unit,
    end * unit,
    5,
  );
  const axis = () =>
    svg(
      "svg.small-axis",
      { "aria-hidden": "true" },
      ticks
        .filter(([at]) => Math.abs(place(at / unit) - 0.5) < 0.44)
        .map(([at, text]) => svg("text", { x: `${100 * place(at / unit)}%`, y: 12 }, text)),
    );
  const marked = timed ? markers.map(({ time }) => Date.parse(time) / 1000) : [];
  const tile = (item) => {
    const [chart, extent] = drawing(item, place, marked);
    const href = link("streams", item.stream, { alarm: item.alarm_id });
    return h(
      "li.small-tile",
      { "data-key": item.alarm_id, title: happening(item.summary) },
      h("div.tile-head", h("a", { href }, item.title), h("strong", change(item.change))),
      chart,
      axis(),
      h(
        "div.row.apart",
        extent,
        item.muted && badge("neutral", "Muted"),
        item.ending ? badge(...ENDINGS[item.ending]) : badge("bad", "Active"),
      ),
    );
  };
  return h("ul.small-tiles", { "aria-label": "Streams" }, items.map(tile));
}
