// What is drawn behind and over a chart's lines. `marks` holds `stretches`
// [{ from, to, label, shaded }] and `lines` [{ at, kind, label }], in units of x.

import { color, font } from "./theme.js";

const LINE_ROOM = 16;
const MARKER_LETTERS = 28;

export const BREAK = { label: "Break", color: "text", dash: [3, 3], upright: true };
export const ALARM = { label: "Alarm", color: "bad", upright: true };
export const RECOVERY = { label: "Recovered", color: "good", upright: true };
export const MARKER = { label: "Marker", color: "fourth", dash: [6, 2], upright: true };
export const VOLATILITY = {
  label: "Volatility change",
  color: "second",
  dash: [1, 3],
  upright: true,
};

export const markerLine = ({ text }, at) => ({
  at,
  kind: MARKER,
  label: text.length > MARKER_LETTERS ? `${text.slice(0, MARKER_LETTERS - 1)}…` : text,
});

export function paintStretches(plot, { stretches = [] } = {}) {
  const { ctx, bbox } = plot;
  const { min, max } = plot.scales.x;
  const inside = (x) => plot.valToPos(Math.min(max, Math.max(min, x)), "x", true);
  const margin = 6 * devicePixelRatio;
  ctx.save();
  Object.assign(ctx, {
    font: font(11 * devicePixelRatio),
    textAlign: "center",
    textBaseline: "bottom",
  });
  for (const { from, to, label, shaded } of stretches) {
    const [left, right] = [inside(from), inside(to)];
    if (shaded) {
      ctx.fillStyle = color(shaded);
      ctx.fillRect(left, bbox.top, right - left, bbox.height);
    }
    if (label && ctx.measureText(label).width + 2 * margin < right - left) {
      ctx.fillStyle = color("muted");
      ctx.fillText(label, (left + right) / 2, bbox.top + bbox.height - margin / 2);
    }
  }
  ctx.restore();
}

export function paintLines(plot, { lines = [] } = {}, labelled) {
  const { ctx, bbox, scales } = plot;
  const unit = devicePixelRatio;
  const written = [];
  const inView = lines.filter(({ at }) => at >= scales.x.min && at <= scales.x.max);
  // So many lines would hide the data. The alarms keep their triangles.
  const crowded = inView.length * LINE_ROOM * unit > bbox.width;
  ctx.save();
  Object.assign(ctx, {
    font: font(11 * unit, 600),
    textAlign: "left",
    textBaseline: "bottom",
    lineWidth: 1.25 * unit,
  });
  for (const { at, kind, label = kind.label } of inView) {
    const x = plot.valToPos(at, "x", true);
    ctx.strokeStyle = ctx.fillStyle = color(kind.color);
    ctx.setLineDash((kind.dash ?? []).map((length) => length * unit));
    if (!crowded) ctx.stroke(new Path2D(`M${x} ${bbox.top}v${bbox.height}`));
    if (kind === ALARM || kind === RECOVERY)
      ctx.fill(new Path2D(`M${x} ${bbox.top + 5 * unit}l${-4.5 * unit} ${-8 * unit}h${9 * unit}z`));
    if (!labelled || crowded || !label) continue;
    // An alarm follows its break closely, so their labels point away from each other.
    const width = ctx.measureText(label).width;
    const wanted = [ALARM, RECOVERY].includes(kind) ? x + 6 * unit : x - width - 2 * unit;
    const left = Math.max(0, Math.min(ctx.canvas.width - width, wanted));
    if (written.some(([start, end]) => left < end + 3 * unit && start < left + width + 3 * unit))
      continue;
    written.push([left, left + width]);
    ctx.fillText(label, left, bbox.top - 5 * unit);
  }
  ctx.restore();
}
