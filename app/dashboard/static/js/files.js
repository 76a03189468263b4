// Choosing a file, settling how the service reads it, and saving one.

import { post } from "./api.js";
import { h } from "./dom.js";
import { counted } from "./format.js";
import { notice, sentence } from "./widgets.js";

const ORDERS = {
  reversed: "The rows were newest first, and were turned round.",
  sorted: "The rows were sorted by time.",
};

export function fileButton(label, onFile, classes = "") {
  const picker = h("input", { type: "file", hidden: true });
  picker.onchange = () => {
    if (picker.files.length) onFile(picker.files[0]);
    // So that choosing the same file again, once it is mended, counts as a change.
    picker.value = "";
  };
  return h(
    "span",
    picker,
    h(`button${classes}`, { type: "button", onclick: () => picker.click() }, label),
  );
}

/** Takes a file dropped anywhere in the window, until `signal` aborts. */
export function acceptDrops(page, onFile, signal) {
  const listen = (type, dragging) =>
    addEventListener(
      type,
      (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        page.classList.toggle("dragging", dragging);
        if (type === "drop" && event.dataTransfer.files.length) onFile(event.dataTransfer.files[0]);
      },
      { signal },
    );
  listen("dragover", true);
  listen("dragleave", false);
  listen("drop", false);
  return page;
}

export const readTable = (file, kind, options, signal) =>
  post("tables", { body: file, query: { ...options, kind }, signal });

/** A choice that the file leaves open. `onAnswer` gets the options to add. */
export function question({ option, candidates, detail }, onAnswer) {
  const answer = (value) =>
    h("button", { type: "button", onclick: () => onAnswer({ [option]: value }) }, value);
  return notice(
    "warn",
    h("div.stack.close", h("p", sentence(detail)), h("div.row", candidates.map(answer))),
  );
}

/** What the reader used, left out and reordered. */
export function readingReport({ rows, skipped, duplicates, conflicts, order, notes }) {
  const remarks = [
    `${counted(rows, "row")} read.`,
    skipped && `${counted(skipped, "row")} left out for a missing value.`,
    duplicates + conflicts &&
      `${counted(duplicates + conflicts, "row")} left out for a repeated time.`,
    ORDERS[order],
    ...notes,
  ];
  return h("p.muted", sentence(remarks.filter(Boolean).join(" ")));
}

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
