// An incident in words.

import { count } from "../format.js";
import { badge } from "../widgets.js";

export const ENDINGS = {
  recovered: ["good", "Recovered"],
  settled: ["neutral", "Settled at a new level"],
  closed: ["neutral", "Closed by hand"],
  retracted: ["neutral", "Withdrawn"],
  deleted: ["neutral", "Stream deleted"],
};

export const incidentBadges = ({ closed_because: ending, acknowledged, muted }) => [
  ending ? badge(...ENDINGS[ending]) : badge("bad", "Open"),
  acknowledged && !ending && badge("neutral", "Acknowledged"),
  muted && badge("neutral", "Muted"),
];

export const distinction = ({ label, value, streams }, moved) =>
  `${count(streams)} of ${count(moved)} have ${label}=${value}`;
