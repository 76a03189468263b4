// One incident.

import { get, post } from "../api.js";
import { legend } from "../charts/chart.js";
import { BREAK, MARKER } from "../charts/marks.js";
import { confirmed } from "../dialogs.js";
import { h, refresh } from "../dom.js";
import { age, change, count, counted, duration, happening, readable } from "../format.js";
import { link, remember, setTitle } from "../links.js";
import { askMuteTerms } from "../mutes/terms.js";
import { card, facts, labels, notice } from "../widgets.js";
import { action, live } from "../work.js";
import { distinction, incidentBadges } from "./describe.js";
import { tiles } from "./tiles.js";

const POLL_MS = 2000;
// New observations alone are a reason to read the charts again, but not at every poll.
const CHARTS_MS = 15_000;
const TILES = 24;
const KEYS = [{ label: "Value", color: "accent" }, { label: "Expected", color: "second" }, BREAK];

const streamLink = ({ stream, title, alarm_id: alarm }) =>
  h("a", { href: link("streams", stream, { alarm }) }, title);

function figures({ started_at: started, closed_at: closed, streams, first, largest, ...incident }) {
  return facts([
    ["Began", readable(first.break_time ?? started), age(started)],
    closed && ["Closed", readable(closed), age(closed)],
    ["Streams", count(streams), `${count(incident.active_streams)} still affected`],
    streams > 1 && ["Moved first", streamLink(first), change(first.change)],
    [streams > 1 ? "Moved most" : "Stream", streamLink(largest), change(largest.change)],
  ]);
}

function apartCard({ distinguishing, streams, labels: shared, summary }) {
  if (streams === 1)
    return card("What happened", h("p", `${happening(summary)}.`), h("div.row", labels(shared)));
  const entry = (each) =>
    h(
      "li",
      h("strong", distinction(each, streams)),
      h("span.muted", `, against ${count(each.others)} of the ${count(each.others_total)} others`),
    );
  return card(
    "What sets them apart",
    distinguishing.length
      ? h("ul.plain", distinguishing.map(entry))
      : h("p.muted", "No label sets them apart from the streams that did not move."),
    h(
      "div.row",
      Object.keys(shared).length > 0 && h("span.small.muted", "All have"),
      labels(shared),
    ),
  );
}

function nearCard({ markers, concurrent, started_at: started }) {
  function markerEntry({ time, text }) {
    const seconds = (Date.parse(time) - Date.parse(started)) / 1000;
    const distance = `${duration(Math.abs(seconds))} ${seconds < 0 ? "before" : "after"} the start`;
    return h("li", h("strong", text), h("span.muted", { title: readable(time) }, `, ${distance}`));
  }
  const incidentEntry = ({ id, title, labels: shared }) =>
    h("li.row", h("a", { href: link("incidents", id) }, title), labels(shared));
  const add = h("a", { href: link("mutes") }, "Markers");
  return card(
    "At about that time",
    markers.length + concurrent.length
      ? h("ul.plain", markers.map(markerEntry), concurrent.map(incidentEntry))
      : h("p.muted", "Nothing is known. ", add, " of deploys would show here."),
  );
}

export function incidentPage({ name: id, query, signal }) {
  const path = `incidents/${encodeURIComponent(id)}`;
  const content = h("div.stack");
  const { element, again } = live(content, load, POLL_MS, signal);
  let { cursor } = query;
  let charts = {};

  const act = (what, body) => post(`${path}/${what}`, { body }).then(again);

  async function mute(streams) {
    const terms = await askMuteTerms(`Mute ${counted(streams, "stream")}`);
    if (terms) await act("mute", terms);
  }

  async function close() {
    const consequence = "Webhooks are told that it is over. Its streams go on being monitored.";
    if (await confirmed("Close this incident?", consequence, "Close the incident"))
      await act("close");
  }

  function turnTo(next) {
    remember({ cursor: (cursor = next) });
    again();
  }

  async function readCharts({ streams, active_streams: active }) {
    const about = [cursor, streams, active].join();
    if (about !== charts.about || performance.now() > charts.staleAt) {
      const page = await get(`${path}/charts`, { query: { limit: TILES, cursor }, signal });
      charts = { about, page, staleAt: performance.now() + CHARTS_MS };
    }
    return charts.page;
  }

  async function load() {
    const incident = await get(path, { query: { alarms: 0 }, signal });
    const page = await readCharts(incident);
    const { title, state, acknowledged, muted_until: until, markers } = incident;
    const turn = (text, to) => h("button", { type: "button", onclick: () => turnTo(to) }, text);
    setTitle(title);
    refresh(
      content,
      h(
        "div.row.apart",
        h("div.row", h("h1", title), incidentBadges(incident)),
        h(
          "div.row",
          !acknowledged && action("Acknowledge", () => act("acknowledge"), ".primary"),
          !until && action("Mute", () => mute(incident.streams)),
          state === "open" && action("Close", close),
        ),
      ),
      until &&
        notice("warn", [
          `Its streams are muted until ${readable(until)}. `,
          h("a", { href: link("mutes") }, "See the mutes"),
        ]),
      card(null, figures(incident)),
      h("div.columns", apartCard(incident), nearCard(incident)),
      card(
        null,
        h(
          "div.chart-head",
          h("h2", incident.streams > 1 ? "Its streams, largest change first" : "Its stream"),
          legend([...KEYS, ...(markers.length ? [MARKER] : [])]),
        ),
        tiles(page, markers),
        h(
          "div.row",
          cursor && turn("← Largest changes", null),
          page.next && turn("Smaller changes →", page.next),
        ),
      ),
    );
  }

  return element;
}
