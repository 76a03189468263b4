// One webhook, with its deliveries and their attempts.

import { collect, get, patch, post, remove } from "../api.js";
import { confirmed } from "../dialogs.js";
import { h, refresh } from "../dom.js";
import { age, counted, duration, percent, readable, wait } from "../format.js";
import { link, setTitle } from "../links.js";
import { badge, card, disclosure, facts, notice, table } from "../widgets.js";
import { action, live } from "../work.js";
import { eventName, FORMATS, nameOf, scopeOf, sendsOf, statusBadge } from "./describe.js";

const POLL_MS = 2000;
const PAGE_SIZE = 20;
const STATES = {
  pending: ["busy", "Pending"],
  delivered: ["good", "Delivered"],
  failed: ["bad", "Failed"],
};

const ATTEMPT_COLUMNS = [
  ["Attempt", ({ number }) => number],
  ["Started", ({ started_at: at }) => readable(at), ".unbroken"],
  ["Status", ({ status }) => status ?? "none"],
  ["Answer", ({ error, response }) => [error, " ", h("code", response)], ".long-text"],
  ["Took", ({ seconds }) => `${Math.round(1000 * seconds)} ms`, ".number"],
];

function deliveryEntry(
  { id, state, event, attempts, queued_at: queued, next_attempt_at: next },
  redeliver,
) {
  const last = attempts.at(-1);
  const remarks = [
    `Queued ${age(queued)}.`,
    last &&
      state !== "delivered" &&
      `Last attempt: ${(last.error ?? `status ${last.status}`).replace(/\.$/, "")}.`,
    state === "pending" && next && `Next attempt ${wait(next)}.`,
  ];
  return h(
    "li.stack.close",
    { "data-key": id },
    h(
      "div.row.apart",
      h(
        "div.row",
        badge(...STATES[state]),
        h("strong", eventName(event.type)),
        event.stream && h("a", { href: link("streams", event.stream) }, event.stream),
      ),
      action("Redeliver", () => redeliver(id)),
    ),
    h(
      "div",
      h("p", readable(event.summary)),
      h("p.small.muted", remarks.filter(Boolean).join(" ")),
    ),
    last &&
      disclosure(counted(attempts.length, "attempt"), table("Attempts", ATTEMPT_COLUMNS, attempts)),
  );
}

export function webhookPage({ name: id, signal }) {
  const path = `webhooks/${encodeURIComponent(id)}`;
  const content = h("div.stack");
  const { element, again } = live(content, load, POLL_MS, signal);
  let listed = PAGE_SIZE;

  const redeliver = (delivery) => post(`${path}/deliveries/${delivery}/redeliver`).then(again);

  async function deleteWebhook() {
    const consequence = "Its deliveries are deleted too, even those not yet sent.";
    if (!(await confirmed("Delete this webhook?", consequence, "Delete the webhook"))) return;
    await remove(path);
    location.hash = link("webhooks");
  }

  function listMore() {
    listed += PAGE_SIZE;
    again();
  }

  async function load() {
    const [webhook, { items, more }] = await Promise.all([
      get(path, { signal }),
      collect(`${path}/deliveries`, listed, { signal }),
    ]);
    const { enabled, disabled_reason: reason } = webhook;
    setTitle(nameOf(webhook));
    refresh(
      content,
      h(
        "div.row.apart",
        h("div.row", h("h1", nameOf(webhook)), statusBadge(webhook)),
        h(
          "div.row",
          action("Send a test", () => post(`${path}/test`).then(again), ".primary"),
          action(enabled ? "Switch off" : "Switch on", () =>
            patch(path, { body: { enabled: !enabled } }).then(again),
          ),
          action("Delete", deleteWebhook, ".danger"),
        ),
      ),
      h("div", reason && notice("warn", reason)),
      card(
        null,
        h("p.address", webhook.url),
        facts([
          ["Format", FORMATS[webhook.format]],
          ["Sends", sendsOf(webhook)],
          ["Streams", scopeOf(webhook)],
          webhook.min_change && ["Smallest change", percent(webhook.min_change, 1)],
          webhook.max_age && ["Oldest observation", duration(webhook.max_age)],
          ["Events", webhook.events?.map((type) => eventName(type)).join(", ") ?? "All"],
        ]),
      ),
      card(
        "Deliveries",
        items.length
          ? h(
              "ul.entries",
              items.map((delivery) => deliveryEntry(delivery, redeliver)),
            )
          : h("p.muted", "None so far. Send a test to check the receiver."),
        more &&
          h("div", h("button", { type: "button", onclick: listMore }, "Show older deliveries")),
      ),
    );
  }

  return element;
}
