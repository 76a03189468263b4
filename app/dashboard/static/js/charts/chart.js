// A chart on uPlot, with a legend, a readout and keyboard control. As a custom element it follows
// its width and the colour scheme, and cleans up when it leaves the page.

import { announce, fill, h, svg } from "../dom.js";
import { number } from "../format.js";
import { positionOf } from "./axes.js";
import { paintLines, paintStretches } from "./marks.js";
import { color, font, scheme } from "./theme.js";

const TICK_PIXELS = 12;
const LETTER_WIDTH = 7;
const OUTLINE = { stroke: "var(--accent)", "stroke-dasharray": "2 2" };
const ZOOM_KEYS = {
  "+": (zoom, at) => zoom.scale(0.5, at),
  "=": (zoom, at) => zoom.scale(0.5, at),
  "-": (zoom) => zoom.scale(2),
  0: (zoom) => zoom.reset(),
  PageUp: (zoom) => zoom.pan(-0.5),
  PageDown: (zoom) => zoom.pan(0.5),
};

/**
 * options: title, note, height; `series` [{ label, color, dash, width, dots, bars, silent }];
 * `bands` [{ label, color, between: [upper, lower] }]; `keys`, more entries for the legend;
 * `scaledBy`, the series that set the vertical range, if not all; `fromZero`; `inset`, room at both ends in units of x; `zoom`; and `group`, from
 * `chartGroup`. `view` is as `show` takes it.
 */
export function chart(options, view) {
  return new LineChart().setUp(options, view);
}

let groupCount = 0;

/** For charts that stand one above the other, and share a cursor. */
export const chartGroup = () => ({ key: `group-${++groupCount}` });

function legendEntry({ label, color: name, dash, between, outlined, upright }) {
  const paint = `var(--${name})`;
  const line = { d: upright ? "M10 0v12" : "M0 6h20", stroke: paint, "stroke-width": 1.75 };
  let shape = svg("path", { ...line, "stroke-dasharray": dash?.join(" ") });
  if (between)
    shape = svg("rect", {
      x: 0.5,
      y: 0.5,
      width: 19,
      height: 11,
      fill: paint,
      ...(outlined && OUTLINE),
    });
  return h("li", svg("svg", { "aria-hidden": "true" }, shape), label);
}

export const legend = (entries) => h("ul.legend", entries.map(legendEntry));

function plotSeries({ color: name, dash, width = 1.5, dots, bars }) {
  const paint = () => color(name);
  return {
    stroke: paint,
    width,
    dash: dash?.map((length) => length * devicePixelRatio),
    pxAlign: false,
    points: { show: dots ?? ((plot) => plot.data[0].length === 1), size: 6, fill: paint },
    ...(bars && {
      fill: paint,
      paths: uPlot.paths.bars({ size: [0.6, 48] }),
      points: { show: false },
    }),
  };
}

/** Makes room for the series that do not set the range, up to half as much again on each side. */
function widened(low, high, columns) {
  const values = columns.flat().filter((value) => value !== null);
  const room = (high - low) / 2;
  const least = values.reduce((a, b) => Math.min(a, b));
  const most = values.reduce((a, b) => Math.max(a, b));
  return [Math.max(least, low - room), Math.min(most, high + room)];
}

class LineChart extends HTMLElement {
  #options;
  #view;
  #plot = null;
  #frame;
  #readout = h("div.readout", { hidden: true });
  #sizes = new ResizeObserver(() => this.#fit());
  #rebuild = () => {
    this.#destroy();
    this.#fit();
  };

  setUp(options, view) {
    const { title, note, name = title, series, bands = [], keys = [], height, zoom } = options;
    [this.#options, this.#view] = [options, view];
    const help = `Arrow keys read the values.${zoom ? " Plus and minus zoom, and 0 shows all." : ""}`;
    this.#frame = h("div.plot", {
      tabindex: 0,
      role: "application",
      "aria-roledescription": "chart",
      "aria-label": `${name}. ${help}`,
      onkeydown: (event) => this.#press(event),
      onblur: () => this.#plot?.setCursor({ left: -10, top: -10 }, true, true),
      ondblclick: () => zoom?.reset(),
    });
    this.#frame.style.height = `${height}px`;
    const entries = [
      ...(series.length > 1 ? series.filter(({ silent }) => !silent) : []),
      ...bands,
      ...keys,
    ];
    const caption = title && h("h3", title, note && [" ", h("small", note)]);
    fill(this, h("div.chart-head", caption, legend(entries)), this.#frame);
    return this;
  }

  /** view: `x`, `ys`, `axis`, and optionally `range` [low, high] and `marks`. */
  show(view) {
    this.#view = view;
    if (this.#plot) this.#plot.setData([view.x, ...view.ys]);
    else this.#fit();
  }

  connectedCallback() {
    this.#sizes.observe(this.#frame);
    scheme.addEventListener("change", this.#rebuild);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
    scheme.removeEventListener("change", this.#rebuild);
    this.#destroy();
  }

  #destroy() {
    this.#plot?.destroy();
    this.#plot = null;
  }

  #fit() {
    const size = { width: this.#frame.clientWidth, height: this.#options.height };
    if (!size.width || !this.#view) return;
    if (this.#plot) return this.#plot.setSize(size);
    this.#plot = new uPlot(
      { ...size, ...this.#plotOptions() },
      [this.#view.x, ...this.#view.ys],
      this.#frame,
    );
    this.#plot.over.append(this.#readout);
  }

  #range() {
    const { x, range: [low, high] = [x[0], x.at(-1)] } = this.#view;
    const inset = this.#options.inset ?? (low === high ? 1 : 0);
    return [low - inset, high + inset];
  }

  #plotOptions() {
    const { series, bands = [], keys = [], fromZero, scaledBy, zoom, group } = this.#options;
    const yRange = (_, low, high) => {
      if (low === null) return [0, 1];
      if (scaledBy) [low, high] = widened(low, high, this.#view.ys);
      const margin = 0.07 * (high - low) || 0.1 * Math.abs(high) || 1;
      // Regimes are named along the bottom of a chart with marks.
      return [fromZero && low >= 0 ? 0 : low - (keys.length ? 2 : 1) * margin, high + margin];
    };
    return {
      padding: [keys.length ? 22 : 10, 16, 0, 0],
      legend: { show: false },
      scales: { x: { time: false, range: () => this.#range() }, y: { range: yRange } },
      axes: [this.#xAxis(), this.#yAxis()],
      series: [
        {},
        ...series.map((each, row) => ({
          ...plotSeries(each),
          auto: scaledBy?.includes(row) ?? true,
        })),
      ],
      bands: bands.map(({ between, color: name }) => ({
        series: between.map((i) => i + 1),
        fill: () => color(name),
      })),
      cursor: {
        y: false,
        points: { size: 7 },
        drag: { x: Boolean(zoom), y: false, setScale: false },
        sync: group && { key: group.key },
      },
      hooks: {
        drawClear: [(plot) => paintStretches(plot, this.#view.marks)],
        draw: [(plot) => paintLines(plot, this.#view.marks, keys.length > 0)],
        setCursor: [(plot) => this.#read(plot)],
        setSelect: [(plot) => this.#select(plot)],
      },
    };
  }

  #xAxis() {
    let ticks = [];
    const splits = (plot, _, low, high) => {
      const width = plot.bbox.width / devicePixelRatio;
      let free = -Infinity;
      // Gaps in time, and maturities, can bring ticks too close for their labels.
      ticks = this.#view.axis.ticks(low, high, Math.max(4, width / 80)).filter(([at, label]) => {
        const [middle, half] = [
          ((at - low) / (high - low)) * width,
          (label.length * LETTER_WIDTH) / 2,
        ];
        if (middle - half < free || middle + half > width + 18) return false;
        free = middle + half + 8;
        return true;
      });
      return ticks.map(([at]) => at);
    };
    const values = () => ticks.map(([, label]) => label);
    const marks = { size: 4, width: 1, stroke: color("edge") };
    return {
      ...this.#axisStyle(),
      size: 28,
      gap: 3,
      splits,
      values,
      grid: { show: false },
      ticks: marks,
    };
  }

  #yAxis() {
    const { group } = this.#options;
    const size = (_, labels) => {
      const needed =
        12 + LETTER_WIDTH * Math.max(group ? 5 : 3, ...(labels ?? []).map((label) => label.length));
      // The first chart of a group sets the margin for all, so that their times line up.
      if (group && (group.first ??= this) === this) group.margin = needed;
      return group?.margin ?? needed;
    };
    const values = (_, splits) => splits.map((value) => number(value, 12));
    const grid = { width: 1, stroke: color("grid") };
    return {
      ...this.#axisStyle(),
      space: this.#options.height < 200 ? 19 : 32,
      gap: 6,
      size,
      values,
      grid,
      ticks: { show: false },
    };
  }

  #axisStyle() {
    return { stroke: color("muted"), font: font(TICK_PIXELS) };
  }

  #values(point) {
    return this.#options.series
      .map(({ label }, row) => [label, this.#view.ys[row][point]])
      .filter(([label, value]) => label && value !== null)
      .map(([label, value]) => [label, number(value, this.#options.digits)]);
  }

  #read({ cursor: { idx: point, left }, over }) {
    this.#readout.hidden = point === null || !(point < this.#view.x.length);
    if (this.#readout.hidden) return;
    fill(
      this.#readout,
      h("strong", this.#view.axis.describe(point)),
      this.#values(point).map(([label, value]) => [
        h("span.muted", label),
        h("span.number", value),
      ]),
    );
    const width = this.#readout.offsetWidth;
    const beside = left + 14 + width > over.clientWidth ? left - 14 - width : left + 14;
    this.#readout.style.left = `${Math.max(0, beside)}px`;
  }

  #select(plot) {
    const { left, width } = plot.select;
    plot.setSelect({ width: 0, height: 0 }, false);
    // Every chart of a group hears of the selection; only the one that was dragged on acts.
    if (width > 4 && plot.cursor.event) {
      this.#options.zoom.to(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
    }
  }

  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || !this.#plot) return;
    const [{ x, axis }, { zoom }, current] = [this.#view, this.#options, this.#plot.cursor.idx];
    const [first, last] = this.#range().map((end) => positionOf(x, end));
    const stride = event.shiftKey ? 10 : 1;
    const target = {
      ArrowLeft: (current ?? last + stride) - stride,
      ArrowRight: (current ?? first - stride) + stride,
      Home: first,
      End: last,
    }[event.key];
    if (target !== undefined) {
      const point = Math.min(last, Math.max(first, target));
      this.#plot.setCursor(
        { left: Math.max(0, this.#plot.valToPos(x[point], "x")), top: 1 },
        true,
        true,
      );
      announce(
        [axis.describe(point), ...this.#values(point).map((pair) => pair.join(" "))].join(", "),
      );
    } else if (zoom && event.key in ZOOM_KEYS) {
      ZOOM_KEYS[event.key](zoom, x[current]);
    } else {
      return;
    }
    event.preventDefault();
  }
}

customElements.define("line-chart", LineChart);
