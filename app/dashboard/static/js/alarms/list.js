// All alarms, newest first.

import { get, post } from "../api.js";
import { h } from "../dom.js";
import { change, commaList, happening, when } from "../format.js";
import { LABEL_PAIRS } from "../forms.js";
import { link } from "../links.js";
import { filterChoice, filterText, pagedList } from "../lists.js";
import { alarmBadges } from "../streams/state.js";
import { heading, labels, listing } from "../widgets.js";
import { action } from "../work.js";

const PAGE_SIZE = 25;
const SHOWN = {
  "": ["All alarms", {}],
  open: ["Not acknowledged", { acknowledged: false }],
  unrecovered: ["Not recovered", { recovered: false }],
  recovered: ["Recovered", { recovered: true }],
  muted: ["Muted", { muted: true }],
};
const SIZES = [["", "Any size"], ...[10, 25, 50].map((n) => [n / 100, `${n}% or more`])];
const AGES = [
  ["", "Any time"],
  [1, "Raised in the last hour"],
  [24, "Raised in the last day"],
  [168, "Raised in the last week"],
];

const nameCell = ({ id, stream, title = stream, summary, labels: pairs }) => [
  h("a", { href: link("streams", stream, { alarm: id }) }, title),
  h("p.small.muted", happening(summary)),
  h("div.row", labels(pairs)),
];

export function alarmList({ query, signal }) {
  const shown = Object.entries(SHOWN).map(([value, [text]]) => [value, text]);
  const controls = [
    filterText("search", "Search streams", query),
    filterText("label", "Labels, as service=cart", query, { pattern: LABEL_PAIRS }),
    filterChoice("show", "Which alarms", shown, query),
    filterChoice("min_change", "Size", SIZES, query),
    filterChoice("hours", "Age", AGES, query),
  ];
  const { filters, element, again } = pagedList({ controls, read, draw, query, signal });
  const acknowledge = ({ id }) =>
    action("Acknowledge", () => post(`alarms/${id}/acknowledge`).then(again));
  const columns = [
    ["Stream", nameCell],
    ["Began", (alarm) => when(alarm.break_time, alarm.break_index), ".unbroken.muted"],
    ["Change", (alarm) => h("strong", change(alarm.change)), ".number"],
    [
      "State",
      (alarm) => h("div.row", alarmBadges(alarm), !alarm.acknowledged && acknowledge(alarm)),
    ],
  ];

  function read({ show, label, hours, ...wanted }) {
    const since = +hours ? new Date(Date.now() - 36e5 * hours).toISOString() : null;
    const options = { ...wanted, ...SHOWN[show]?.[1], label: commaList(label), since };
    return get("alarms", { query: { ...options, order: "newest", limit: PAGE_SIZE }, signal });
  }

  function draw({ items }) {
    return items.length
      ? listing("Alarms", columns, items, ({ id }) => id)
      : h("p.card.muted", "No alarm matches.");
  }

  return [
    heading("Alarms", "Every change that a stream reported, latest first."),
    filters,
    element,
  ];
}
