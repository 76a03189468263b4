// All streams, those that need attention first.

import { get } from "../api.js";
import { nearness, sparkline } from "../charts/small.js";
import { h } from "../dom.js";
import { age, count } from "../format.js";
import { link } from "../links.js";
import { filterChoice, filterText, pagedList } from "../lists.js";
import { heading, labels, listing } from "../widgets.js";
import { firstSteps } from "./commands.js";
import { STATES, stateBadges } from "./state.js";

const PAGE_SIZE = 25;

const nameCell = (stream) => [
  h("a", { href: link("streams", stream.name) }, stream.title ?? stream.name),
  h("div.row", labels(stream.labels)),
];

const progressCell = ({ state, training_seen: seen, training_needed: needed, distance }) =>
  state === "training"
    ? h("span.muted", `${count(seen)} of ${count(needed)} to train`)
    : nearness(distance);

const COLUMNS = [
  ["Stream", nameCell],
  ["State", (stream) => h("div.row", stateBadges(stream))],
  ["Recent values", (stream) => sparkline(stream.sparkline)],
  ["Nearness to alarm", progressCell, ".unbroken"],
  ["Last received", ({ received_at: at }) => (at ? age(at) : "never"), ".number.muted"],
  ["Observations", (stream) => count(stream.count), ".number.muted.wide-only"],
];

export function streamList({ query, signal }) {
  const states = [
    ["", "Any state"],
    ...Object.entries(STATES).map(([state, [, text]]) => [state, text]),
  ];
  const controls = [
    filterText("search", "Search names and labels", query),
    filterChoice("state", "State", states, query),
  ];
  const { filters, results, element } = pagedList({ controls, read, draw, query, signal });
  let shown = { order: [] };

  function read({ state, ...wanted }) {
    // Most streams go on monitoring after an alarm, so their state alone would not find them.
    const chosen = state === "alarmed" ? { alarmed: true } : { state };
    const options = { ...wanted, ...chosen, order: "urgency", sparkline: 60, limit: PAGE_SIZE };
    return get("streams", { query: options, signal });
  }

  function draw({ items }, wanted) {
    // Rows hold still while someone is about to choose one.
    if (shown.wanted === wanted && results.querySelector("tbody:hover, tbody:focus-within")) {
      items.sort((a, b) => shown.order.indexOf(a.name) - shown.order.indexOf(b.name));
    }
    shown = { wanted, order: items.map(({ name }) => name) };
    filters.hidden = !items.length && !Object.values(wanted).some(Boolean);
    if (filters.hidden) return firstSteps();
    return items.length
      ? listing("Streams", COLUMNS, items, ({ name }) => name)
      : h("p.card.muted", "No stream matches.");
  }

  return [
    heading("Streams", "Those with an open alarm come first, then those nearest their boundary."),
    filters,
    element,
  ];
}
