// A list that is filtered, paged and kept current, with its state in the address.

import { h, refresh } from "./dom.js";
import { input, select } from "./forms.js";
import { remember } from "./links.js";
import { live } from "./work.js";

const POLL_MS = 2000;
const TYPING_MS = 200;

/** `choices` are [value, label] pairs. */
export function filterChoice(name, label, choices, query) {
  return Object.assign(select(name, choices, query[name]), { ariaLabel: label });
}

export function filterText(name, label, query, attributes) {
  const shape = { type: "search", maxlength: 200, class: "grow", placeholder: label };
  return input(name, query[name], { ...shape, "aria-label": label, ...attributes });
}

/**
 * `read(wanted)` gives a page, where `wanted` has each control's value by name, and `cursor`.
 * `draw(page, wanted)` gives its elements.
 */
export function pagedList({ controls, read, draw, query, signal }) {
  const values = () => Object.fromEntries(controls.map(({ name, value }) => [name, value.trim()]));
  const results = h("div.stack");
  const filters = h("div.row", { role: "search" }, controls);
  const { element, again } = live(results, load, POLL_MS, signal);
  let wanted = { ...values(), cursor: query.cursor };
  let earlierCursors = [];
  let typing;

  function go(changes) {
    if (signal.aborted) return;
    wanted = { ...wanted, ...changes };
    remember(wanted);
    again();
  }

  filters.oninput = () => {
    clearTimeout(typing);
    if (!controls.every((control) => control.validity.valid)) return;
    earlierCursors = [];
    typing = setTimeout(go, TYPING_MS, { ...values(), cursor: null });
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
    const page = await read(asked);
    if (asked === wanted)
      refresh(results, draw(page, asked), (page.next || asked.cursor) && pager(page.next));
  }

  return { filters, results, element, again };
}
