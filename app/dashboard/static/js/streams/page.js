// One stream, live.

import { collect, get, post, remove, streamPath } from "../api.js";
import { monitorCharts } from "../charts/monitor.js";
import { Zoom } from "../charts/zoom.js";
import { confirmed } from "../dialogs.js";
import { announce, h, refresh } from "../dom.js";
import { saveFile } from "../files.js";
import { counted, story, when } from "../format.js";
import { link, remember, setTitle } from "../links.js";
import { askMuteTerms } from "../mutes/terms.js";
import { card, labels, notice } from "../widgets.js";
import { action, live } from "../work.js";
import { sendCommand } from "./commands.js";
import { deleteObservations } from "./deletion.js";
import { Feed } from "./feed.js";
import { retunePage } from "./retune.js";
import { alarmBadges, stateBadges } from "./state.js";
import { alarmEntry, figures, modelCard, notices, regimesCard } from "./summary.js";

const POLL_MS = 1000;
const ALARMS_LISTED = 10;
const LINKED_MARGIN = 150;

async function download(name) {
  const file = await get(`${streamPath(name)}/observations`, {
    query: { format: "csv" },
    patient: true,
  });
  saveFile(file, `${name}.csv`);
}

async function deleteStream(name) {
  const consequence = "Its observations and alarms are deleted too. This cannot be undone.";
  if (!(await confirmed(`Delete ${name}?`, consequence, "Delete the stream"))) return;
  await remove(streamPath(name));
  location.hash = link("streams");
}

async function muteStream(name) {
  const terms = await askMuteTerms(`Mute ${name}`);
  if (!terms) return;
  await post("mutes", { body: { streams: [name], ...terms } });
  location.hash = link("mutes");
}

export function streamPage({ name, query, signal }) {
  if (query.view === "retune") return retunePage({ name, signal });
  const zoom = new Zoom(changeView, query);
  const feed = new Feed(name, zoom, signal);
  const charts = monitorCharts(zoom);
  const [corrections, heading] = [h("div"), h("h1", name)];
  const [top, bottom, chartCard] = [
    h("div.stack"),
    h("div.stack"),
    card(null, h("h2.unseen", "Charts"), charts.element, corrections),
  ];
  const [badges, buttons] = [h("div.row"), h("div.row")];
  const { element, again } = live(h("div.stack", top, chartCard, bottom), update, POLL_MS, signal);
  let listed = ALARMS_LISTED;
  let newestAlarm;
  let linkedAlarm = /^\d+$/.test(query.alarm) && query.alarm;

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

  function zoomTo({ index, break_index: start, recovered_index: back }, least = 30) {
    const end = back ?? index;
    const margin = Math.max(least, 2 * (end - start));
    zoom.to(start - margin, end + margin);
  }

  function showOnChart(alarm) {
    zoomTo(alarm);
    chartCard.scrollIntoView({ block: "nearest" });
  }

  async function showLinkedAlarm() {
    const id = linkedAlarm;
    linkedAlarm = null;
    // It may have gone with an earlier stream of this name.
    const alarm = await get(`alarms/${id}`, { signal }).catch(() => null);
    if (alarm?.stream === name) zoomTo(alarm, LINKED_MARGIN);
  }

  async function deleteSome() {
    const { status } = feed;
    const proposed = zoom.showsAll ? [status.count, status.count] : zoom.range;
    if (!(await deleteObservations(name, proposed, status))) return;
    feed.expire();
    zoom.reset();
  }

  function openAlarmNotice() {
    const alarm = feed.alarms.find(({ acknowledged }) => !acknowledged);
    if (!alarm) return null;
    const { recovered_index: back, recovered_time: time } = alarm;
    const words = [
      h("strong", back ? `Recovered at ${when(time, back)}. ` : "Alarm. "),
      story(alarm),
    ];
    const tone = back ? "good" : "bad";
    return h("div", { "data-key": alarm.id }, notice(tone, words, acknowledge(alarm)));
  }

  const incidentNotices = () =>
    feed.incidents
      .filter(({ streams }) => streams > 1)
      .map(({ id, title }) =>
        notice("warn", [
          "It is part of an open incident: ",
          h("a", { href: link("incidents", id) }, title),
        ]),
      );

  function alarmsCard() {
    const { alarms, hasOlderAlarms, status } = feed;
    const entry = (alarm) =>
      alarmEntry(
        alarm,
        h(
          "div.row",
          h("button", { type: "button", onclick: () => showOnChart(alarm) }, "Show on chart"),
          alarmBadges(alarm),
          !alarm.acknowledged && acknowledge(alarm),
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
    const { path, alarms, regimes, status, markers } = feed;
    const starts = regimes.map((regime) => regime.start_index);
    chartCard.hidden = !path.index.length;
    if (!chartCard.hidden) charts.show({ path, alarms, status, starts, markers });
  }

  function drawText() {
    const { status } = feed;
    const { title = name } = status;
    refresh(heading, title);
    refresh(badges, stateBadges(status));
    refresh(
      buttons,
      status.count > 0 && [
        h("a.button", { href: link("analyse", null, { stream: name }) }, "Analyse"),
        action("Export CSV", () => download(name)),
        action("Reset", reset),
      ],
      action("Mute", () => muteStream(name)),
      !status.fed_by &&
        h("a.button", { href: link("streams", name, { view: "retune" }) }, "Retune"),
      !status.fed_by && action("Delete", () => deleteStream(name), ".danger"),
    );
    refresh(
      top,
      h("div.row", status.description && h("p.lead", status.description), labels(status.labels)),
      h("div.stack.close", openAlarmNotice(), incidentNotices(), notices(feed)),
      card(null, figures(feed)),
      !status.count &&
        !status.fed_by &&
        card("Send its first observation", sendCommand(name, status.settings.regressors)),
    );
    refresh(
      bottom,
      alarmsCard(),
      h("div.columns", status.settings.mode !== "auto" && regimesCard(feed), modelCard(status)),
    );
    refresh(corrections, !status.fed_by && action("Delete observations…", deleteSome, ".plain"));
    setTitle(status.open_alarms ? `(${counted(status.open_alarms, "alarm")}) ${title}` : title);
  }

  async function update() {
    const changed = await feed.update().catch((error) => {
      if (!error.passing) [badges, buttons].forEach((part) => refresh(part));
      throw error;
    });
    drawText();
    if (linkedAlarm) await showLinkedAlarm();
    if (changed) drawCharts();
    const id = feed.alarms[0]?.id ?? 0;
    if (id > newestAlarm) announce(`Alarm. ${story(feed.alarms[0])}`);
    newestAlarm = id;
  }

  setTitle(name);
  return [h("div.row.apart", h("div.row", heading, badges), buttons), element];
}
