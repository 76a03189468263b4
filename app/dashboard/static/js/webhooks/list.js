// The webhooks, and a form for another.

import { collect } from "../api.js";
import { h, refresh } from "../dom.js";
import { link } from "../links.js";
import { heading, listing } from "../widgets.js";
import { live } from "../work.js";
import { FORMATS, nameOf, scopeOf, sendsOf, statusBadge } from "./describe.js";
import { addForm } from "./form.js";

const POLL_MS = 5000;
const MAX_WEBHOOKS = 5000;

const COLUMNS = [
  ["Webhook", (webhook) => h("a", { href: link("webhooks", webhook.id) }, nameOf(webhook))],
  ["State", statusBadge],
  ["Format", ({ format }) => FORMATS[format]],
  ["Sends", sendsOf],
  ["Streams", scopeOf, ".muted"],
];

export function webhookList({ signal }) {
  const list = h("div");
  async function load() {
    const { items } = await collect("webhooks", MAX_WEBHOOKS, { signal });
    refresh(list, items.length > 0 && listing("Webhooks", COLUMNS, items, ({ id }) => id));
  }
  const lead =
    "Incidents or single alarms are sent to every webhook that matches, and retried if the receiver does not take them.";
  return [
    heading("Webhooks", lead),
    live(h("div.stack", list, addForm()), load, POLL_MS, signal).element,
  ];
}
