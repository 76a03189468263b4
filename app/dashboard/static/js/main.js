// Shows the page that the address names. A page is a function of { name, query, signal } that
// returns its elements; `signal` aborts when the page is left.

import { alarmList } from "./alarms/list.js";
import { analysePage } from "./analyse/page.js";
import { showsUtc, toggleUtc } from "./clock.js";
import { fill, h } from "./dom.js";
import { incidentList } from "./incidents/list.js";
import { incidentPage } from "./incidents/page.js";
import { changeKey } from "./key.js";
import { currentPlace, link, setTitle } from "./links.js";
import { mutesPage } from "./mutes/page.js";
import { ruleList } from "./rules/list.js";
import { rulePage } from "./rules/page.js";
import { streamList } from "./streams/list.js";
import { streamPage } from "./streams/page.js";
import { webhookList } from "./webhooks/list.js";
import { webhookPage } from "./webhooks/page.js";
import { heading } from "./widgets.js";
import { yieldsPage } from "./yields/page.js";

const SECTIONS = new Map([
  ["incidents", { title: "Incidents", all: incidentList, one: incidentPage }],
  ["alarms", { title: "Alarms", all: alarmList }],
  ["streams", { title: "Streams", all: streamList, one: streamPage }],
  ["rules", { title: "Rules", all: ruleList, one: rulePage }],
  ["mutes", { title: "Mutes and markers", all: mutesPage }],
  ["analyse", { title: "Analyse", all: analysePage }],
  ["yields", { title: "Yield curves", all: yieldsPage }],
  ["webhooks", { title: "Webhooks", all: webhookList, one: webhookPage }],
]);

const main = document.querySelector("main");
const zone = document.getElementById("zone");
let visit;

const missingPage = () =>
  heading("There is no such page", h("a", { href: link("streams") }, "Go to the streams"));

function show() {
  visit?.abort();
  visit = new AbortController();
  const { section, name, query } = currentPlace();
  const { title = "Not found", all, one } = SECTIONS.get(section) ?? {};
  setTitle(title);
  zone.textContent = showsUtc() ? "Times in UTC" : "Local times";
  for (const tab of document.querySelectorAll(".top nav a")) {
    tab.ariaCurrent = tab.hash === link(section) ? "page" : null;
  }
  const page = (name ? one : all) ?? missingPage;
  fill(main, h("div.stack", page({ name, query, signal: visit.signal })));
}

addEventListener("hashchange", () => {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  show();
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
});
document.getElementById("key").onclick = async () => (await changeKey()) && show();
zone.onclick = () => {
  toggleUtc();
  show();
};
// A page that holds a file has the same address as a fresh one.
document.querySelector(".top nav").onclick = ({ target }) => {
  if (target.hash === location.hash) show();
};
document.getElementById("skip").onclick = () => main.focus();
show();
