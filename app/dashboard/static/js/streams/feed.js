// Keeps a copy of one stream current: its status, alarms, regimes, and the part of its path in view.

import { collect, get, request, streamPath } from "../api.js";
import { isInstant } from "../charts/axes.js";

// With three detectors and times in microseconds a point takes under 200 bytes.
const MAX_POINTS = 1400;
const MAX_REGIMES = 5000;
const ALARMS_AT_ONCE = 200;
const MAX_MARKERS = 200;
// Acknowledgements and silence do not change the path, so its ETag cannot tell of them.
const RECHECK_MS = 10_000;

const columns = (path) => [
  path.index,
  path.time,
  path.y,
  path.residual,
  ...[path.expected, path.lower, path.upper].filter(Boolean),
  ...Object.values(path.detectors).flatMap(({ statistic, threshold }) => [statistic, threshold]),
];

const history = (status) => `${status?.created_at} ${status?.revision}`;
const events = (status) =>
  `${history(status)} ${status?.regime} ${status?.state} ${status?.open_alarms}`;

export class Feed {
  status = null;
  path = null;
  alarms = [];
  hasOlderAlarms = false;
  regimes = [];
  markers = [];
  incidents = [];

  #name;
  #zoom;
  #signal;
  #alarmsWanted = ALARMS_AT_ONCE;
  #checkedAt = -Infinity;
  #loaded = {};
  #cursor = 0;
  #tag = null;

  constructor(name, zoom, signal) {
    [this.#name, this.#zoom, this.#signal] = [name, zoom, signal];
  }

  /** Makes the next update read everything but the path again. */
  expire() {
    this.#checkedAt = -Infinity;
  }

  wantOlderAlarms() {
    this.#alarmsWanted += ALARMS_AT_ONCE;
    this.expire();
  }

  /** Whether the charts need drawing again. */
  async update() {
    const grown = this.path !== null && (await this.#poll());
    const due = performance.now() - this.#checkedAt > RECHECK_MS;
    if (grown || due) await this.#readStatus(due);
    const { status, path } = this;
    this.#zoom.setExtent(
      status.first_index,
      Math.max(status.first_index, this.#cursor || status.count),
    );
    const outdated =
      this.#loaded.history !== history(status) || this.#loaded.window !== this.#zoom.window;
    const reload = outdated || path.index.length > 2 * MAX_POINTS;
    if (reload) await this.#readPath();
    if (reload || due) await this.#readMarkers();
    return grown || due || reload;
  }

  #request(query, tag) {
    const options = { query: { ...query, max_points: MAX_POINTS }, tag, signal: this.#signal };
    return request("GET", `${streamPath(this.#name)}/path`, options);
  }

  async #readPath() {
    const { status } = this;
    const { window } = this.#zoom;
    this.#zoom.setExtent(status.first_index, Math.max(status.first_index, status.count));
    const [from, to] = this.#zoom.range;
    const until = window.to === to ? to : null;
    const { span } = this.#zoom;
    const since = span && isInstant(status.last_time) && Date.parse(status.last_time) - span;
    const wanted = since ? { start: new Date(since).toISOString() } : { after: from - 1, until };
    let { body } = await this.#request(wanted);
    // A span may hold too few for a line, and the presets are offered only beside one.
    if (since && body.index.length < 2)
      ({ body } = await this.#request({ after: Math.max(0, status.count - 2) }));
    [this.path, this.#cursor, this.#tag] = [body, body.count, null];
    this.#loaded = { history: history(status), window, follows: until === null };
    this.#zoom.setExtent(status.first_index, Math.max(status.first_index, body.count));
  }

  async #readMarkers() {
    const [[start], { labels }] = [this.path.time, this.status];
    const query = {
      start,
      limit: MAX_MARKERS,
      end: this.#loaded.follows ? null : this.path.time.at(-1),
    };
    const isDated = /^\d{4}-\d\d/.test(start);
    const { items = [] } = isDated ? await get("markers", { query, signal: this.#signal }) : {};
    this.markers = items.filter((marker) =>
      Object.entries(marker.labels).every(([name, value]) => labels[name] === value),
    );
  }

  /** Asks for what came after the cursor. If nothing did, the answer is a 304. */
  async #poll() {
    const { body, tag } = await this.#request({ after: this.#cursor }, this.#tag);
    if (!body) return false;
    const [own, added] = [columns(this.path), columns(body)];
    if (this.#loaded.follows && own.length === added.length) {
      own.forEach((column, position) => column.push(...added[position]));
    }
    [this.#cursor, this.#tag] = [body.count, tag];
    return true;
  }

  async #readStatus(everything) {
    const [path, signal, checkedAt] = [streamPath(this.#name), this.#signal, this.#checkedAt];
    // Left expired if a request fails, since the next poll may be a 304.
    this.expire();
    const status = await get(path, { signal });
    // A recovery changes nothing in the status.
    const mayRecover = status.settings.mode === "auto" && this.alarms[0]?.recovered_index === null;
    if (everything || mayRecover || events(status) !== events(this.status)) {
      const [alarms, regimes, incidents] = await Promise.all([
        collect("alarms", this.#alarmsWanted, {
          query: { stream: this.#name, order: "newest" },
          signal,
        }),
        collect(`${path}/regimes`, MAX_REGIMES, { signal }),
        get("incidents", { query: { stream: this.#name, state: "open", limit: 1 }, signal }),
      ]);
      this.incidents = incidents.items;
      [this.alarms, this.hasOlderAlarms, this.regimes] = [alarms.items, alarms.more, regimes.items];
    }
    this.status = status;
    this.#checkedAt = everything ? performance.now() : checkedAt;
  }
}
