// All streams, those that need attention first.

import { get } from "../api.js";
import { nearness, sparkline } from "../charts/small.js";
import { h, refresh } from "../dom.js";
import { age, count } from "../format.js";
import { input, select } from "../forms.js";
import { link, remember } from "../links.js";
import { card, heading, labels, table } from "../widgets.js";
import { live } from "../work.js";
import { createCommand, sendCommand } from "./commands.js";
import { STATES, stateBadges } from "./state.js";

const PAGE_SIZE = 25;
const POLL_MS = 2000;
const TYPING_MS = 200;

const nameCell = (stream) => [
  h("a", { href: link("streams", stream.name) }, stream.name),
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

const firstSteps = () =>
  card(
    "No streams yet",
    h("p", "Create one:"),
    createCommand("my-metric"),
    h("p", "Then send it each observation as it comes:"),
    sendCommand("my-metric"),
    h(
      "p.muted",
      "It learns what is normal from the first 100, and then watches for a change. If you have history, ",
      h("a", { href: link("analyse") }, "start from a file"),
      ".",
    ),
  );

export function streamList({ query, signal }) {
  let wanted = { search: query.search, state: query.state, cursor: query.cursor };
  let earlierCursors = [];
  let order = [];
  let typing;

  const results = h("div.stack");
  const { element, again } = live(results, load, POLL_MS, signal);
  const states = [
    ["", "Any state"],
    ...Object.entries(STATES).map(([state, [, text]]) => [state, text]),
  ];
  const search = input("search", wanted.search, { type: "search", maxlength: 200, class: "grow" });
  const state = select("state", states, wanted.state);
  search.placeholder = search.ariaLabel = "Search names and labels";
  state.ariaLabel = "State";
  const filters = h("div.row", { role: "search" }, search, state);

  function go(changes) {
    if (signal.aborted) return;
    [wanted, order] = [{ ...wanted, ...changes }, []];
    remember(wanted);
    again();
  }

  filters.oninput = () => {
    clearTimeout(typing);
    earlierCursors = [];
    typing = setTimeout(go, TYPING_MS, {
      search: search.value.trim(),
      state: state.value,
      cursor: null,
    });
  };

  function pager(next) {
    const button = (text, enabled, onclick) =>
      h(
        "button",
        { type: "button", "aria-disabled": String(!enabled), onclick: enabled && onclick },
        text,
      );
    return h(
      "nav.row.apart",
      { "aria-label": "Pages" },
      button("← Previous", Boolean(wanted.cursor), () => go({ cursor: earlierCursors.pop() })),
      button("Next →", Boolean(next), () => {
        if (wanted.cursor !== next) earlierCursors.push(wanted.cursor);
        go({ cursor: next });
      }),
    );
  }

  async function load() {
    const asked = wanted;
    const options = { ...asked, order: "urgency", sparkline: 60, limit: PAGE_SIZE };
    const { items, next } = await get("streams", { query: options, signal });
    if (asked !== wanted) return;
    // Rows hold still while someone is about to choose one.
    if (results.querySelector("tbody:hover, tbody:focus-within")) {
      items.sort((a, b) => order.indexOf(a.name) - order.indexOf(b.name));
    }
    order = items.map(({ name }) => name);
    filters.hidden = !items.length && !Object.values(asked).some(Boolean);
    const content = items.length
      ? h(
          "div.card.flush.listing",
          table("Streams", COLUMNS, items, ({ name }) => name),
        )
      : h("p.card.muted", "No stream matches.");
    refresh(
      results,
      filters.hidden ? firstSteps() : content,
      (next || asked.cursor) && pager(next),
    );
  }

  return [
    heading("Streams", "Those with an open alarm come first, then those nearest their boundary."),
    filters,
    element,
  ];
}
