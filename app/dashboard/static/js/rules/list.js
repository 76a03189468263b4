// The rules for collected series, how collecting is going, and a form for another rule.

import { address, ApiError, collect, get } from "../api.js";
import { h, refresh } from "../dom.js";
import { age, count, counted } from "../format.js";
import { field, input } from "../forms.js";
import { link } from "../links.js";
import { card, disclosure, heading, listing, notice, sentence, snippet } from "../widgets.js";
import { live, sendingForm } from "../work.js";
import { ruleFields, saveRule } from "./form.js";
import { pairsText } from "./pairs.js";

const POLL_MS = 3000;
const MAX_RULES = 1000;
const RECENT_MS = 3_600_000;

function effects({ drop, settings, every, expect_every: expected, keep_days: days, labels }) {
  const parts = [
    drop !== null && (drop ? "drop" : "keep"),
    ...Object.entries(settings ?? {}).map(([name, value]) => `${name} ${value}`),
    every !== null && (every ? `one sample in ${count(every)} s` : "every sample"),
    expected && `silence after ${count(expected)} s`,
    days && `keep for ${counted(days, "day")}`,
    labels && `add ${pairsText(labels)}`,
  ];
  return parts.filter(Boolean).join("; ") || "nothing";
}

const COLUMNS = [
  [
    "Rule",
    ({ name, match }) => [
      h("a", { href: link("rules", name) }, name),
      h("div.small.muted.address", pairsText(match) || "all series"),
    ],
  ],
  ["Effect", effects],
  ["Applies to", ({ streams }) => counted(streams, "stream"), ".number"],
];

function standing({ streams, max_streams: most, pending, refusals }) {
  const recent = refusals.filter(({ last_at: at }) => Date.now() - Date.parse(at) < RECENT_MS);
  return [
    h(
      "p",
      `Collectors have made ${counted(streams, "stream")}, of at most ${count(most)}.`,
      pending > 0 && ` The latest rules have yet to reach ${count(pending)} of them.`,
    ),
    recent.map(({ samples, detail, last_at: at }) =>
      notice("warn", [
        h("strong", `${counted(samples, "sample")} refused, most recently ${age(at)}. `),
        sentence(detail),
      ]),
    ),
  ];
}

const setUp = () =>
  disclosure(
    "Connect Prometheus or OpenTelemetry",
    h("p", "Add this to prometheus.yml:"),
    snippet(`remote_write:\n  - url: ${address("prometheus/write")}`),
    h("p", "Or set this for a program that uses OpenTelemetry:"),
    snippet(`OTEL_EXPORTER_OTLP_METRICS_ENDPOINT=${address("metrics")}`),
  );

export function ruleList({ signal }) {
  const [status, list] = [h("div.stack"), h("div")];
  let names = [];

  async function load() {
    const [collection, { items }] = await Promise.all([
      get("collectors", { signal }),
      collect("rules", MAX_RULES, { signal }),
    ]);
    names = items.map(({ name }) => name);
    refresh(status, standing(collection));
    refresh(list, items.length > 0 && listing("Rules", COLUMNS, items, ({ name }) => name));
  }

  async function add(data) {
    const name = data.get("name");
    if (names.includes(name))
      throw new ApiError(409, `There is a rule ${name} already. Open it to change it.`);
    if (await saveRule(name, data)) again();
  }

  const name = input("name", null, {
    required: true,
    pattern: "\\w[\\w.:\\-]*",
    title: "Letters, digits and _ . : -",
  });
  const form = sendingForm("Add the rule", add, field("Name", name), ruleFields());
  const content = h("div.stack", status, setUp(), list, card("Add a rule", form));
  const { element, again } = live(content, load, POLL_MS, signal);
  const lead =
    "Each series from Prometheus or OpenTelemetry becomes a stream. Rules change how it is monitored, and where two disagree the more specific one wins.";
  return [heading("Rules", lead), element];
}
