// The webhooks, and a form for another.

import { collect, post } from "../api.js";
import { ask } from "../dialogs.js";
import { fill, h, refresh } from "../dom.js";
import { commaList } from "../format.js";
import { checkboxes, field, input, select } from "../forms.js";
import { link } from "../links.js";
import { card, heading, snippet, table } from "../widgets.js";
import { failure, live, pressed } from "../work.js";
import { EVENTS, FORMATS, nameOf, scopeOf, statusBadge } from "./describe.js";

const POLL_MS = 5000;
const MAX_WEBHOOKS = 5000;

const COLUMNS = [
  ["Webhook", (webhook) => h("a", { href: link("webhooks", webhook.id) }, nameOf(webhook))],
  ["State", statusBadge],
  ["Format", ({ format }) => FORMATS[format]],
  ["Streams", scopeOf, ".muted"],
];

function webhookOf(data) {
  const [streams, labels] = ["streams", "labels"].map((name) => commaList(data.get(name)));
  const events = data.getAll("events");
  return {
    url: data.get("url"),
    format: data.get("format"),
    description: data.get("description").trim() || null,
    streams: streams.length ? streams : null,
    labels: labels.length
      ? Object.fromEntries(labels.map((pair) => pair.split(/\s*=\s*(.*)/, 2)))
      : null,
    events: events.length < Object.keys(EVENTS).length ? events : null,
  };
}

function addForm() {
  const button = h("button.primary", "Add the webhook");
  const outcome = h("div");
  async function add() {
    fill(outcome);
    const { id, secret } = await post("webhooks", { body: webhookOf(new FormData(form)) });
    const advice = h(
      "p",
      "Your receiver verifies each message's signature with it. It is not shown again.",
    );
    await ask("Keep this secret", [advice, snippet(secret)], { dismiss: "Done" });
    if (form.isConnected) location.hash = link("webhooks", id);
  }
  function onsubmit(event) {
    event.preventDefault();
    pressed(button, add).catch((error) =>
      fill(
        outcome,
        failure(error, () => button.click()),
      ),
    );
  }
  const form = h(
    "form.stack",
    { onsubmit },
    field(
      "URL",
      input("url", null, { type: "url", required: true, placeholder: "https://example.org/hook" }),
    ),
    h(
      "div.fields.even",
      field("Name", input("description", null, { placeholder: "optional" })),
      field("Format", select("format", Object.entries(FORMATS))),
      field(
        "Only these streams",
        input("streams", null, { placeholder: "all" }),
        "Such as checkout.*, gdp",
      ),
      field(
        "Only with these labels",
        input("labels", null, { placeholder: "any", pattern: "[^=,]+=[^,]*(,[^=,]+=[^,]*)*" }),
        "Such as team=risk, env=prod",
      ),
    ),
    checkboxes("Events", "events", Object.entries(EVENTS), Object.keys(EVENTS)),
    outcome,
    h("div", button),
  );
  return card("Add a webhook", form);
}

export function webhookList({ signal }) {
  const list = h("div");
  async function load() {
    const { items } = await collect("webhooks", MAX_WEBHOOKS, { signal });
    refresh(
      list,
      items.length > 0 &&
        h(
          "div.card.flush.listing",
          table("Webhooks", COLUMNS, items, ({ id }) => id),
        ),
    );
  }
  const lead =
    "Each alarm is sent to every webhook that matches, and retried if the receiver does not take it.";
  return [
    heading("Webhooks", lead),
    live(h("div.stack", list, addForm()), load, POLL_MS, signal).element,
  ];
}
