// One stream, live.

import { collect, get, post, remove, streamPath } from "../api.js";
import { monitorCharts } from "../charts/monitor.js";
import { Zoom } from "../charts/zoom.js";
import { confirmed } from "../dialogs.js";
import { announce, h, refresh } from "../dom.js";
import { counted, readable } from "../format.js";
import { link, remember, setTitle } from "../links.js";
import { badge, card, labels, notice } from "../widgets.js";
import { action, live } from "../work.js";
import { sendCommand } from "./commands.js";
import { Feed } from "./feed.js";
import { stateBadges } from "./state.js";
import { alarmEntry, figures, modelCard, notices, regimesCard } from "./summary.js";

const POLL_MS = 1000;
const ALARMS_LISTED = 10;

async function download(name) {
  const file = await get(`${streamPath(name)}/observations`, {
    query: { format: "csv" },
    patient: true,
  });
  const href = URL.createObjectURL(file);
  h("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function deleteStream(name) {
  const consequence = "Its observations and alarms are deleted too. This cannot be undone.";
  if (!(await confirmed(`Delete ${name}?`, consequence, "Delete the stream"))) return;
  await remove(streamPath(name));
  location.hash = link("streams");
}

export function streamPage({ name, query, signal }) {
  const zoom = new Zoom(changeView, query);
  const feed = new Feed(name, zoom, signal);
  const charts = monitorCharts(zoom);
  const [top, bottom, chartCard] = [
    h("div.stack"),
    h("div.stack"),
    card(null, h("h2.unseen", "Charts"), charts.element),
  ];
  const [badges, buttons] = [h("div.row"), h("div.row")];
  const { element, again } = live(h("div.stack", top, chartCard, bottom), update, POLL_MS, signal);
  let listed = ALARMS_LISTED;
  let newestAlarm;

  function changeView() {
    remember(zoom.window);
    drawCharts();
    again();
  }

  async function change(path) {
    await post(path);
    feed.expire();
    again();
  }

  async function reset() {
    const consequence =
      "The stream trains again from its next observation, and cannot alarm until it has. History stays.";
    if (await confirmed(`Reset ${name}?`, consequence, "Reset the stream"))
      await change(`${streamPath(name)}/reset`);
  }

  const acknowledge = (alarm) =>
    action("Acknowledge", () => change(`alarms/${alarm.id}/acknowledge`));

  async function acknowledgeAll() {
    // Oldest first and no more than were counted, so that one raised meanwhile stays open.
    const open = { query: { stream: name, acknowledged: false } };
    const { items } = await collect("alarms", feed.status.open_alarms, open);
    for (const alarm of items) await post(`alarms/${alarm.id}/acknowledge`);
    feed.expire();
    again();
  }

  function listMore() {
    listed += 5 * ALARMS_LISTED;
    if (listed > feed.alarms.length && feed.hasOlderAlarms) feed.wantOlderAlarms();
    again();
  }

  function zoomTo({ index, break_index: start }) {
    const margin = Math.max(30, 2 * (index - start));
    zoom.to(start - margin, index + margin);
    chartCard.scrollIntoView({ block: "nearest" });
  }

  function openAlarmNotice() {
    const alarm = feed.alarms.find(({ acknowledged }) => !acknowledged);
    if (!alarm) return null;
    const words = [h("strong", "Alarm. "), readable(alarm.summary)];
    return h("div", { "data-key": alarm.id }, notice("bad", words, acknowledge(alarm)));
  }

  function alarmsCard() {
    const { alarms, hasOlderAlarms, status } = feed;
    const entry = (alarm) =>
      alarmEntry(
        alarm,
        h(
          "div.row",
          h("button", { type: "button", onclick: () => zoomTo(alarm) }, "Show on chart"),
          alarm.acknowledged ? badge("neutral", "Acknowledged") : acknowledge(alarm),
        ),
      );
    return card(
      null,
      h(
        "div.row.apart",
        h("h2", "Alarms"),
        status.open_alarms > 1 && action("Acknowledge all", acknowledgeAll),
      ),
      alarms.length
        ? h("ul.entries", alarms.slice(0, listed).map(entry))
        : h("p.muted", "None so far."),
      (alarms.length > listed || hasOlderAlarms) &&
        h("div", h("button", { type: "button", onclick: listMore }, "Show older alarms")),
    );
  }

  function drawCharts() {
    const { path, alarms, regimes, status } = feed;
    chartCard.hidden = !path.index.length;
    if (!chartCard.hidden)
      charts.show({ path, alarms, status, starts: regimes.map((regime) => regime.start_index) });
  }

  function drawText() {
    const { status } = feed;
    refresh(badges, stateBadges(status));
    refresh(
      buttons,
      status.count > 0 && [
        h("a.button", { href: link("analyse", null, { stream: name }) }, "Analyse"),
        action("Export CSV", () => download(name)),
        action("Reset", reset),
      ],
      !status.fed_by && action("Delete", () => deleteStream(name), ".danger"),
    );
    refresh(
      top,
      h("div.row", status.description && h("p.lead", status.description), labels(status.labels)),
      h("div.stack.close", openAlarmNotice(), notices(feed)),
      card(null, figures(feed)),
      !status.count &&
        !status.fed_by &&
        card("Send its first observation", sendCommand(name, status.settings.regressors)),
    );
    refresh(bottom, alarmsCard(), h("div.columns", regimesCard(feed), modelCard(status)));
    setTitle(status.open_alarms ? `(${counted(status.open_alarms, "alarm")}) ${name}` : name);
  }

  async function update() {
    const changed = await feed.update().catch((error) => {
      if (!error.passing) [badges, buttons].forEach((part) => refresh(part));
      throw error;
    });
    drawText();
    if (changed) drawCharts();
    const [{ id = 0, summary } = {}] = feed.alarms;
    if (id > newestAlarm) announce(`Alarm. ${readable(summary)}`);
    newestAlarm = id;
  }

  setTitle(name);
  return [h("div.row.apart", h("div.row", h("h1", name), badges), buttons), element];
}
