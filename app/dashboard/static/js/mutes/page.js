// What is known in advance: mutes, and markers of deploys and the like.

import { get, post, remove } from "../api.js";
import { fromClock } from "../clock.js";
import { h, refresh } from "../dom.js";
import { commaList, counted, labelPairs, readable } from "../format.js";
import { field, input, LABEL_PAIRS } from "../forms.js";
import { badge, card, heading, labels } from "../widgets.js";
import { action, live, sendingForm } from "../work.js";
import { muteTerms } from "./terms.js";

const POLL_MS = 5000;
const NAMES_SHOWN = 3;
const MARKERS_SHOWN = 20;

const labelsField = (label, hint) =>
  field(label, input("labels", null, { pattern: LABEL_PAIRS, placeholder: "any" }), hint);

const timeField = (label, name) =>
  field(label, input(name, null, { type: "datetime-local" }), "Empty means now.");

const instantOf = (text) => (text ? fromClock(text) : undefined);

function muteEntry({ id, streams, labels: pairs, start, end, reason }, lift) {
  const names =
    streams?.length > NAMES_SHOWN ? counted(streams.length, "stream") : streams?.join(", ");
  return h(
    "li.row.apart",
    { "data-key": id },
    h(
      "div.grow",
      h(
        "div.row",
        Date.parse(start) > Date.now() ? badge("busy", "Planned") : badge("warn", "In force"),
        h("strong", names ?? "Streams with"),
        labels(pairs),
      ),
      h("p", reason),
      h("p.small.muted", readable(`${start} to ${end}`)),
    ),
    action("Lift", lift),
  );
}

const markerEntry = ({ id, time, text, labels: pairs }, erase) =>
  h(
    "li.row.apart",
    { "data-key": id },
    h(
      "div.grow",
      h("div.row", h("strong", text), labels(pairs)),
      h("p.small.muted", readable(time)),
    ),
    action("Delete", erase),
  );

function muteForm(done) {
  const terms = muteTerms();
  async function add(data) {
    const streams = commaList(data.get("streams"));
    const chosen = {
      streams: streams.length ? streams : null,
      labels: labelPairs(data.get("labels")),
    };
    await post("mutes", {
      body: { ...chosen, ...terms.read(), start: instantOf(data.get("start")) },
    });
    done();
  }
  return sendingForm(
    "Add the mute",
    add,
    h(
      "div.fields.even",
      labelsField("Streams with these labels", "Such as service=cart, env=prod"),
      field(
        "Streams by name",
        input("streams", null, { placeholder: "any" }),
        "Such as checkout.*",
      ),
      timeField("From", "start"),
      terms.fields,
    ),
  );
}

function markerForm(done) {
  async function add(data) {
    const about = {
      time: instantOf(data.get("time")),
      labels: labelPairs(data.get("labels")) ?? {},
    };
    await post("markers", { body: { text: data.get("text"), ...about } });
    done();
  }
  return sendingForm(
    "Add the marker",
    add,
    h(
      "div.fields.even",
      field("What happened", input("text", null, { required: true, maxlength: 500 })),
      labelsField("For these labels", "It is drawn on streams that have them."),
      timeField("When", "time"),
    ),
  );
}

export function mutesPage({ signal }) {
  const [muteList, markerList, content] = [h("div"), h("div"), h("div.stack")];
  const { element, again } = live(content, load, POLL_MS, signal);
  content.append(
    card("Mutes", muteList, muteForm(again)),
    card("Latest markers", markerList, markerForm(again)),
  );

  async function load() {
    const [mutes, markers] = await Promise.all([
      get("mutes", { query: { ended: false, limit: 1000 }, signal }),
      get("markers", { query: { limit: MARKERS_SHOWN }, signal }),
    ]);
    const entries = (path, { items }, entry, none) =>
      items.length
        ? h(
            "ul.entries",
            items.map((item) => entry(item, () => remove(`${path}/${item.id}`).then(again))),
          )
        : h("p.muted", none);
    refresh(muteList, entries("mutes", mutes, muteEntry, "Nothing is muted."));
    refresh(markerList, entries("markers", markers, markerEntry, "There is none yet."));
  }

  const lead =
    "A mute keeps alarms from being sent for a while. A marker notes a deploy or another event, " +
    "for charts and incidents to show.";
  return [heading("Mutes and markers", lead), element];
}
