// A webhook in words.

import { badge } from "../widgets.js";

export const FORMATS = { json: "Signed JSON", slack: "Slack", alertmanager: "Alertmanager" };

export const EVENTS = {
  "alarm.raised": "Alarm raised",
  "stream.silent": "Stream silent",
  "stream.resumed": "Stream heard again",
  "stream.ended": "Horizon reached",
};

/** The rest of a URL is often a secret, as Slack's is, so lists do not show it. */
export const nameOf = ({ description, url }) =>
  description || url.match(/\/\/(?:[^/]*@)?([^/?#]*)/)[1];

export function statusBadge({ enabled, paused_until: until }) {
  if (!enabled) return badge("neutral", "Off");
  return Date.parse(until) > Date.now()
    ? badge("warn", "Paused by the receiver")
    : badge("good", "On");
}

export function scopeOf({ streams, labels }) {
  const pairs = Object.entries(labels ?? {}).map((pair) => pair.join("="));
  return (streams?.join(", ") ?? "All streams") + (pairs.length ? ` with ${pairs.join(", ")}` : "");
}
