// The form for a new webhook.

import { post } from "../api.js";
import { ask } from "../dialogs.js";
import { fill, h } from "../dom.js";
import { commaList, labelPairs } from "../format.js";
import { checkboxes, field, input, LABEL_PAIRS, select } from "../forms.js";
import { link } from "../links.js";
import { card, snippet } from "../widgets.js";
import { sendingForm } from "../work.js";
import { EVENTS, FORMATS } from "./describe.js";

const PAGERDUTY = "https://events.pagerduty.com/v2/enqueue";
const SENDS = [
  ["incidents", "Incidents"],
  ["alarms", "Each alarm"],
];

const eventsFor = (sends) =>
  Object.entries(EVENTS).filter(
    ([type]) => !type.startsWith(sends === "alarms" ? "incident" : "alarm"),
  );

function webhookOf(data) {
  const text = (name) => data.get(name)?.trim() || null;
  const [streams, events] = [commaList(data.get("streams")), data.getAll("events")];
  return {
    url: data.get("url"),
    format: data.get("format"),
    description: text("description"),
    routing_key: text("routing_key"),
    streams: streams.length ? streams : null,
    labels: labelPairs(data.get("labels")),
    group_by: data.has("group_by") ? commaList(data.get("group_by")) : null,
    min_change: text("min_change") && `${text("min_change")}%`,
    max_age: text("max_age"),
    events: events.length < eventsFor(data.get("sends")).length ? events : null,
  };
}

export function addForm() {
  async function add(data) {
    const { id, secret } = await post("webhooks", { body: webhookOf(data) });
    const advice = h(
      "p",
      "Your receiver verifies each message's signature with it. It is not shown again.",
    );
    await ask("Keep this secret", [advice, snippet(secret)], { dismiss: "Done" });
    if (form.isConnected) location.hash = link("webhooks", id);
  }
  const url = input("url", null, {
    type: "url",
    required: true,
    placeholder: "https://example.org/hook",
  });
  const [format, sends] = [select("format", Object.entries(FORMATS)), select("sends", SENDS)];
  const key = input("routing_key", null, { type: "password", required: true });
  const groupBy = input("group_by", null, { placeholder: "none" });
  const events = h("div");
  const form = sendingForm(
    "Add the webhook",
    add,
    field("URL", url),
    h(
      "div.fields",
      field("Name", input("description", null, { placeholder: "optional" })),
      field("Format", format),
      field("Integration key", key, "From the service's Events API v2 integration."),
      field("Send", sends, "An incident is a few messages, however many streams move."),
      field("Split by these labels", groupBy, "Such as service"),
      field(
        "Only these streams",
        input("streams", null, { placeholder: "all" }),
        "Such as checkout.*, gdp",
      ),
      field(
        "Only with these labels",
        input("labels", null, { placeholder: "any", pattern: LABEL_PAIRS }),
        "Such as team=risk, env=prod",
      ),
      field(
        "Smallest change, in %",
        input("min_change", null, { type: "number", min: 0, step: "any", placeholder: "any" }),
      ),
      field(
        "Oldest observation",
        input("max_age", null, { placeholder: "any" }),
        "Such as 1h, to leave out backfills",
      ),
    ),
    events,
  );
  const offer = (control, wanted) => (control.parentNode.hidden = control.disabled = !wanted);
  format.onchange = () => {
    offer(key, format.value === "pagerduty");
    if (!key.disabled) url.value ||= PAGERDUTY;
  };
  sends.onchange = () => {
    const choices = eventsFor(sends.value);
    offer(groupBy, sends.value === "incidents");
    fill(events, checkboxes("Events", "events", choices, Object.keys(EVENTS)));
  };
  format.onchange();
  sends.onchange();
  return card("Add a webhook", form);
}
