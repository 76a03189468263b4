// The pieces that pages share. Each tone has its own icon, so that none depends on colour.

import { announce, h, svg } from "./dom.js";
import { readable } from "./format.js";

const RING = "M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13";
const ICONS = {
  good: `${RING}M5.2 8.2l2 2 3.6-4`,
  bad: "M8 1.8 15 14H1zM8 6.5v3M8 11.8v.1",
  warn: "M8 1 15 8l-7 7-7-7zM8 5v3.3M8 10.8v.1",
  busy: `${RING}M8 4.5V8l2.3 1.5`,
  neutral: `${RING}M5.2 8h5.6`,
};

const icon = (tone) =>
  svg("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: ICONS[tone] }));

export const badge = (tone, text) => h(`span.badge.${tone}`, icon(tone), text);

export const notice = (tone, content, ...actions) =>
  h(`div.notice.${tone}`, h("div.message", icon(tone), h("div", content)), actions);

/** A sentence from the service, which puts the names of options in backticks. */
export const sentence = (text) =>
  readable(text)
    .split("`")
    .map((part, position) => (position % 2 ? h("code", part) : part));

export const heading = (title, lead, ...actions) =>
  h("div.stack.close", h("div.row.apart", h("h1", title), actions), h("p.lead", lead));

export const card = (title, ...content) =>
  h("section.card.stack", title && h("h2", title), content);

export const loading = (text, ...extras) => h("div.loading", { role: "status" }, text, extras);

export const disclosure = (summary, ...content) =>
  h("details", h("summary", summary), h("div.stack", content));

export const labels = (pairs) =>
  Object.entries(pairs ?? {}).map(([key, value]) => h("span.label", `${key}: ${value}`));

/** From [term, value, small print]; entries that are false are left out. */
export const facts = (entries) =>
  h(
    "dl.facts",
    entries
      .filter(Boolean)
      .map(([term, value, note]) =>
        h("div", h("dt", term), h("dd", value, note && h("small", note))),
      ),
  );

/** A column is [heading, cell(item), classes]. With `key`, rows keep their identity on a refresh. */
export function table(label, columns, items, key) {
  const row = (item) =>
    h(
      "tr",
      { "data-key": key?.(item) },
      columns.map(([, cell, classes = ""]) => h(`td${classes}`, [cell(item)])),
    );
  const headings = columns.map(([text, , classes = ""]) =>
    h(`th${classes}`, { scope: "col" }, text),
  );
  return h(
    "div.scroll",
    h("table", { "aria-label": label }, h("thead", h("tr", headings)), h("tbody", items.map(row))),
  );
}

/** A table that is a page's main list. The first link of a row covers all of it. */
export const listing = (...content) => h("div.card.flush.listing", table(...content));

/** Text to copy, such as a command. */
export function snippet(text) {
  async function copy({ currentTarget: button }) {
    getSelection().selectAllChildren(button.previousSibling);
    // There is no clipboard over plain HTTP, so the text is selected in any case.
    const copied = await navigator.clipboard?.writeText(text).then(
      () => true,
      () => false,
    );
    button.textContent = copied ? "Copied" : "Selected";
    announce(button.textContent);
    setTimeout(() => (button.textContent = "Copy"), 2000);
  }
  return h("div.snippet", h("pre", text), h("button", { type: "button", onclick: copy }, "Copy"));
}
