// A stream's state in words.

import { counted } from "../format.js";
import { badge } from "../widgets.js";

export const STATES = {
  training: ["busy", "Training"],
  monitoring: ["good", "Monitoring"],
  alarmed: ["bad", "Alarmed"],
  ended: ["neutral", "Ended"],
  damaged: ["warn", "Damaged"],
};

export function stateBadges({ state, open_alarms: open, silent }) {
  const [tone, text] = STATES[state];
  return [
    open > 0 && badge("bad", counted(open, "open alarm")),
    silent && badge("warn", "Silent"),
    // A green "Monitoring" beside an open alarm would read as all clear.
    !(open && state === "monitoring") && badge(tone, text),
  ];
}

export const alarmBadges = ({ recovered_index: recovered, muted, acknowledged }) => [
  recovered && badge("good", "Recovered"),
  muted && badge("neutral", "Muted"),
  acknowledged && badge("neutral", "Acknowledged"),
];
