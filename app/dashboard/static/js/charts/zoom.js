// Which observations a group of charts shows.

import { h } from "../dom.js";
import { positionOf } from "./axes.js";

const FEWEST = 8;
const HOUR = 36e5;
const SPANS = new Map(Object.entries({ "1h": 1, "6h": 6, "24h": 24, "7d": 168, "30d": 720 }));

/**
 * `window` is {} for all, { from, to } for a fixed stretch, or { last } for the newest so many,
 * which moves on as observations arrive, as does { span } for the newest hours or days.
 */
export class Zoom {
  #first = 1;
  #newest = 1;
  #spanStart = 1;
  #onChange;

  constructor(onChange, { from, to, last, span } = {}) {
    const whole = (text) => (/^[1-9]\d{0,14}$/.test(text) ? Number(text) : null);
    this.window = {};
    if (whole(from) && whole(to) > whole(from)) this.window = { from: whole(from), to: whole(to) };
    else if (whole(last)) this.window = { last: Math.max(FEWEST, whole(last)) };
    else if (SPANS.has(span)) this.window = { span };
    this.#onChange = onChange;
  }

  setExtent(first, newest) {
    [this.#first, this.#newest] = [first, newest];
  }

  /** In milliseconds, if the window is a span. */
  get span() {
    return HOUR * SPANS.get(this.window.span) || null;
  }

  /** From the indices and times of the observations at hand. */
  findSpanStart(index, moments) {
    if (!this.span) return;
    const point = positionOf(moments, moments.at(-1) - this.span);
    this.#spanStart = index[Math.min(point, index.length - 2)];
  }

  get range() {
    const earliest = this.span ? this.#spanStart : 1;
    const {
      last,
      from = last ? this.#newest - last + 1 : earliest,
      to = this.#newest,
    } = this.window;
    const [low, high] = [Math.max(this.#first, from), Math.min(this.#newest, to)];
    // A link may name observations that are gone, or have not come yet.
    return low < high ? [low, high] : [this.#first, this.#newest];
  }

  get showsAll() {
    return !Object.keys(this.window).length;
  }

  to(low, high) {
    const length = Math.max(FEWEST, Math.round(high - low) + 1);
    const from = Math.max(this.#first, Math.round((low + high - length + 1) / 2));
    if (length > this.#newest - this.#first) this.window = {};
    else if (from + length > this.#newest) this.window = { last: length };
    else this.window = { from, to: from + length - 1 };
    this.#onChange();
  }

  /** Zooms about `centre`. Without one, the newest observation stays in view if it is. */
  scale(factor, centre) {
    const [low, high] = this.range;
    centre ??= high === this.#newest ? high : (low + high) / 2;
    this.to(centre - (centre - low) * factor, centre + (high - centre) * factor);
  }

  pan(share) {
    const [low, high] = this.range;
    this.to(low + share * (high - low), high + share * (high - low));
  }

  reset() {
    this.to(this.#first, this.#newest);
  }

  presets() {
    const button = (span) => {
      const onclick = () => {
        this.window = { span };
        this.#onChange();
      };
      const pressed = String(span === this.window.span);
      return h("button", { type: "button", "aria-pressed": pressed, onclick }, span);
    };
    return h(
      "div.joined",
      { role: "group", "aria-label": "Latest" },
      [...SPANS.keys()].map(button),
    );
  }

  buttons() {
    const button = (text, label, onclick) =>
      h("button", { type: "button", "aria-label": label, title: label, onclick }, text);
    return h(
      "div.joined",
      { role: "group", "aria-label": "Zoom" },
      button("←", "Earlier", () => this.pan(-0.5)),
      button("−", "Zoom out", () => this.scale(2)),
      button("+", "Zoom in", () => this.scale(0.5)),
      button("→", "Later", () => this.pan(0.5)),
      button("All", "Show all", () => this.reset()),
    );
  }
}
