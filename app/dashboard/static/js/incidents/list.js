// The home page: what is wrong now.

import { get } from "../api.js";
import { h, refresh } from "../dom.js";
import { age, change, count, happening, readable } from "../format.js";
import { link } from "../links.js";
import { filterChoice, pagedList } from "../lists.js";
import { firstSteps } from "../streams/commands.js";
import { heading, listing, notice } from "../widgets.js";
import { distinction, incidentBadges } from "./describe.js";

const PAGE_SIZE = 25;
const STATES = [
  ["", "Open"],
  ["closed", "Closed"],
  ["any", "Open and closed"],
];

function nameCell({ id, title, summary, streams, distinguishing }) {
  const apart = distinguishing.map((each) => distinction(each, streams)).join("; ");
  return [
    h("a", { href: link("incidents", id) }, title),
    h("p.small.muted", streams === 1 ? happening(summary) : apart),
  ];
}

const COLUMNS = [
  ["Incident", nameCell],
  ["State", (incident) => h("div.row", incidentBadges(incident))],
  ["Began", ({ started_at: at }) => h("span", { title: readable(at) }, age(at)), ".number.muted"],
  [
    "Still affected",
    ({ active_streams: active, streams }) => `${count(active)} of ${count(streams)}`,
    ".number.wide-only",
  ],
  ["Largest change", ({ largest }) => change(largest.change), ".number.wide-only"],
];

const total = (label, value, tone, href) =>
  h(
    `${href ? "a" : "div"}.card.total${value ? tone : ""}`,
    { href },
    h("strong", count(value)),
    h("span.muted", label),
  );

export function incidentList({ query, signal }) {
  const totals = h("div.totals");
  const controls = [filterChoice("state", "State", STATES, query)];
  const { filters, element } = pagedList({ controls, read, draw, query, signal });

  async function read({ state, cursor }) {
    const wanted = { state: state === "any" ? null : state || "open", cursor, limit: PAGE_SIZE };
    const [page, counts] = await Promise.all([
      get("incidents", { query: wanted, signal }),
      get("incidents/totals", { signal }),
    ]);
    const hasStreams =
      page.items.length > 0 ||
      (await get("streams", { query: { limit: 1 }, signal })).items.length > 0;
    return { ...page, counts, hasStreams };
  }

  function draw({ items, counts, hasStreams }, { state }) {
    totals.hidden = filters.hidden = !hasStreams && !state;
    refresh(
      totals,
      total("open", counts.open, ".bad"),
      total("not acknowledged", counts.unacknowledged, ".bad"),
      total(
        counts.active_streams === 1 ? "stream affected" : "streams affected",
        counts.active_streams,
        "",
      ),
      total(
        counts.mutes === 1 ? "mute in force" : "mutes in force",
        counts.mutes,
        ".warn",
        link("mutes"),
      ),
    );
    if (totals.hidden) return firstSteps();
    if (items.length) return listing("Incidents", COLUMNS, items, ({ id }) => id);
    if (state) return h("p.card.muted", "There is no such incident yet.");
    const earlier = h("a", { href: link("incidents", null, { state: "closed" }) }, "closed ones");
    const alarms = h("a", { href: link("alarms") }, "all alarms");
    return notice("good", ["No incident is open. See the ", earlier, ", or ", alarms, "."]);
  }

  const lead = "Alarms that began together are one incident. The latest come first.";
  return [heading("Incidents", lead, filters), totals, element];
}
