// Deletes a stretch of a stream's observations, after saying how many that is.

import { get, remove, streamPath } from "../api.js";
import { ask, confirmed } from "../dialogs.js";
import { h } from "../dom.js";
import { count, counted, when } from "../format.js";
import { field, input } from "../forms.js";

/** `from` and `to` are the indices to propose. Resolves to whether anything was deleted. */
export async function deleteObservations(name, [from, to], status) {
  const path = `${streamPath(name)}/observations`;
  const limits = { type: "number", required: true, min: status.first_index, max: status.count };
  const [first, last] = [input("from", from, limits), input("to", to, limits)];
  first.oninput = () => (last.min = first.value);
  const content = [
    h("p", "These are the numbers that the chart shows. Zoom in first to choose a stretch there."),
    h("div.fields.even", field("From observation", first), field("To observation", last)),
  ];
  if (!(await ask("Delete observations", content, { accept: "Continue" }))) return false;

  const query = { after: first.value - 1, until: last.value };
  const read = (index) => get(path, { query: { after: index - 1, limit: 1 } });
  const [{ deleted, recomputed }, ...ends] = await Promise.all([
    remove(path, { query: { ...query, preview: true } }),
    read(first.value),
    read(last.value),
  ]);
  const [start, end] = ends.map(({ items: [row] }) =>
    row ? when(row.time, row.index) : "the end",
  );
  const consequence = [
    deleted === 1 ? `It is the one of ${start}. ` : `They run from ${start} to ${end}. `,
    recomputed > 0 && `The ${count(recomputed)} after that are recomputed, with their alarms. `,
    "This cannot be undone.",
  ];
  const what = counted(deleted, "observation");
  if (!(await confirmed(`Delete ${what}?`, consequence, `Delete ${what}`))) return false;
  await remove(path, { query });
  return true;
}
