// New settings for a stream, tried on its history before they are applied.

import { collect, get, post, streamPath } from "../api.js";
import { confirmed } from "../dialogs.js";
import { fill, h } from "../dom.js";
import { count } from "../format.js";
import { link, setTitle } from "../links.js";
import { card, heading } from "../widgets.js";
import { action, outlet } from "../work.js";
import { replayView } from "./replay.js";
import { settingsForm } from "./settings.js";

const PREVIEW_POINTS = 3000;
const ALARMS_COUNTED = 1000;

function retuneCard(name, status, { items, more }, pageSignal) {
  const path = `${streamPath(name)}/retune`;
  const [preview, buttons] = [outlet(pageSignal), h("div.row.finish")];
  const { settings: held } = status;
  const { transform, alternative, min_shift, timezone } = held;
  const shared = { transform, alternative, min_shift, timezone };
  const settings = settingsForm(
    held.mode === "auto" ? { auto: held, regression: shared } : { auto: shared, regression: held },
    show,
  );
  const today = `It has ${more ? "over " : ""}${count(items.length)} now.`;

  async function apply(body) {
    const consequence =
      "Its path and alarms are recomputed from its observations. Alarms that no longer arise are " +
      "withdrawn, and nobody is notified of the past. You can retune it again.";
    if (!(await confirmed(`Retune ${name}?`, consequence, "Retune the stream"))) return;
    await post(path, { body });
    location.hash = link("streams", name);
  }

  function show() {
    const body = settings.read();
    const cancel = h("a.button", { href: link("streams", name) }, "Cancel");
    // Only settings whose outcome is on the page can be applied.
    fill(buttons, cancel);
    preview.load("Trying these settings on its history…", async ({ signal }) => {
      const query = { preview: true, max_points: PREVIEW_POINTS };
      const replay = await post(path, { body, query, signal });
      fill(
        buttons,
        action("Apply these settings", () => apply(body), ".primary"),
        cancel,
      );
      return replayView(replay, today);
    });
  }

  show();
  return card(
    null,
    h("p.muted", `It is in ${held.mode} mode now.`),
    settings.element,
    preview.element,
    buttons,
  );
}

export function retunePage({ name, signal }) {
  const content = outlet(signal);
  content.load("Loading…", async () => {
    const [status, alarms] = await Promise.all([
      get(streamPath(name), { signal }),
      collect("alarms", ALARMS_COUNTED, { query: { stream: name }, signal }),
    ]);
    return retuneCard(name, status, alarms, signal);
  });
  setTitle(`Retune ${name}`);
  const lead = "See what other settings would have done. Nothing changes until you apply them.";
  return [heading(`Retune ${name}`, lead), content.element];
}
