// The fields of a rule. One that is left empty is decided by other rules, or by its default.

import { request } from "../api.js";
import { confirmed } from "../dialogs.js";
import { h } from "../dom.js";
import { field, input, select } from "../forms.js";
import { pairsText, readPairs } from "./pairs.js";

const UNSET = ["", "Leave as it is"];
const SETTINGS = {
  sensitivity: ["Sensitivity", { low: "Low", normal: "Normal", high: "High" }],
  alternative: ["Direction", { two_sided: "Both", greater: "Rises only", less: "Falls only" }],
  transform: ["Watch", { none: "The value", rate: "The rate a second", diff: "The differences" }],
};
const DROP = { true: "Drop them", false: "Keep them, even buckets" };

export const rulePath = (name) => `rules/${encodeURIComponent(name)}`;

const choice = (name, choices, value) => select(name, [UNSET, ...Object.entries(choices)], value);

export function ruleFields({ match, settings, labels, ...rule } = {}) {
  const text = (name, value, placeholder) => input(name, value, { placeholder });
  return [
    field(
      "Series",
      text("match", pairsText(match), "all"),
      'Such as metric=http_*, job=api, or http_*{job="api"}. A * stands for any text.',
    ),
    h(
      "div.fields.even",
      field("Drop or keep", choice("drop", DROP, rule.drop)),
      Object.entries(SETTINGS).map(([name, [label, choices]]) =>
        field(label, choice(name, choices, settings?.[name])),
      ),
      field("Smallest change", text("min_shift", settings?.min_shift, "any"), "Such as 20% or 5"),
      field("Keep one sample in", text("every", rule.every, "1m"), "0 keeps all"),
      field("Report silence after", text("expect_every", rule.expect_every, "never"), "Such as 10m"),
      field("Days to keep", text("keep_days", rule.keep_days, "35")),
    ),
    field("Labels to add", text("labels", pairsText(labels), "none"), "Such as team=payments"),
  ];
}

/** Whether it was saved. Settings of `old` that the form has no field for are kept. */
export async function saveRule(name, data, old) {
  const value = (key) => {
    const text = data.get(key).trim();
    return text === "" ? undefined : Number.isFinite(+text) ? +text : text;
  };
  const given = [...Object.keys(SETTINGS), "min_shift"].map((key) => [key, value(key)]);
  const settings = { ...old?.settings, ...Object.fromEntries(given) };
  const labels = readPairs(data.get("labels"), "Labels to add");
  const body = {
    match: readPairs(data.get("match"), "Series"),
    settings: Object.values(settings).some((each) => each !== undefined) ? settings : undefined,
    labels: Object.keys(labels).length ? labels : undefined,
    drop: { true: true, false: false }[data.get("drop")],
    ...Object.fromEntries(["every", "expect_every", "keep_days"].map((key) => [key, value(key)])),
  };
  if (body.drop && !Object.keys(body.match).length) {
    const consequence = "Only series that a more specific rule keeps will be monitored.";
    if (!(await confirmed("Drop every series?", consequence, "Drop them all"))) return false;
  }
  await request("PUT", rulePath(name), { body });
  return true;
}
