// A webhook in words.

import { badge } from "../widgets.js";

export const FORMATS = {
  json: "Signed JSON",
  slack: "Slack",
  alertmanager: "Alertmanager",
  pagerduty: "PagerDuty",
};

export const EVENTS = {
  "alarm.raised": "Alarm raised",
  "alarm.recovered": "Alarm recovered",
  "alarm.retracted": "Alarm withdrawn",
  "incident.opened": "Incident opened",
  "incident.updated": "Incident grew",
  "incident.closed": "Incident closed",
  "stream.silent": "Stream silent",
  "stream.resumed": "Stream heard again",
  "stream.ended": "Horizon reached",
};

export const eventName = (type) =>
  EVENTS[type] ?? (type === "alert.resolved" ? "Resolved" : "Test");

export function sendsOf({ group_by: names }) {
  if (!names) return "Each alarm";
  return names.length ? `Incidents by ${names.join(", ")}` : "Incidents";
}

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
