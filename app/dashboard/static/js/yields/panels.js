// Saving a file as a monitored panel, and what watches a stored one.

import { ApiError, collect, post, remove, request } from "../api.js";
import { ask } from "../dialogs.js";
import { h } from "../dom.js";
import { field, input } from "../forms.js";
import { link } from "../links.js";
import { notice, sentence } from "../widgets.js";
import { action } from "../work.js";

export const MAX_PANELS = 1000;
const LONGEST_NAME = 179;

export const panelPath = (name) => `yield-panels/${encodeURIComponent(name)}`;

const watch = (name) =>
  request("PUT", panelPath(name), { body: { monitor: { series: "changes" } } });

async function askForName(file) {
  const stem = file.name.replace(/\.\w+$/, "").replace(/[^\w.:-]+/g, "-");
  const name = input("name", stem.replace(/^\W+/, "").slice(0, LONGEST_NAME), {
    required: true,
    maxlength: LONGEST_NAME,
    pattern: "\\w[\\w.:\\-]*",
  });
  const content = [
    h(
      "p",
      "All of the file's curves are stored, and the drift and volatility of their factors are " +
        "watched. Alarms in this history are shown, but sent to nobody.",
    ),
    field("Name", name, "Letters, digits and _ . : -"),
  ];
  return (await ask("Save as a monitored panel", content, { accept: "Save" })) && name.value;
}

/** `options` say how the file is read. `onSaved` gets the panel's name. */
export const savePanel = (file, options, onSaved) =>
  action("Save as a monitored panel", async () => {
    const name = await askForName(file);
    if (!name) return;
    const { items } = await collect("yield-panels", MAX_PANELS);
    const taken = items.some((panel) => panel.name === name) || (await watch(name)).status !== 201;
    if (taken) throw new ApiError(409, `There is a panel ${name} already. Choose another name.`);
    try {
      await post(`${panelPath(name)}/curves`, { body: file, query: { ...options, notify: false } });
    } catch (error) {
      // An empty panel would only stand in the way of the next try.
      await remove(panelPath(name)).catch(() => {});
      throw error;
    }
    onSaved(name);
  });

/** Links to a panel's streams, or a button that starts them, and then the `others`. */
export function monitoring({ name, monitor }, onChanged, ...others) {
  if (!monitor) {
    const start = () => watch(name).then(() => onChanged(name));
    return h("div.row", action("Monitor this panel", start), others);
  }
  const links = Object.entries(monitor.streams).map(([key, stream]) =>
    h("a", { href: link("streams", stream) }, key.replace(/[._]/g, " ")),
  );
  return [
    h("p.row.small", h("span.muted", "Watched for breaks:"), links),
    monitor.warnings.map((warning) => notice("warn", sentence(warning))),
    h("div.row", others),
  ];
}
