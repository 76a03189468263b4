// How long a mute lasts, and why.

import { ask } from "../dialogs.js";
import { h } from "../dom.js";
import { field, input, select } from "../forms.js";

const DURATIONS = [
  ["1h", "1 hour"],
  ["4h", "4 hours"],
  ["12h", "12 hours"],
  ["1d", "1 day"],
  ["1w", "1 week"],
];

export function muteTerms() {
  const duration = select("duration", DURATIONS);
  const reason = input("reason", null, { maxlength: 1000, placeholder: "optional" });
  return {
    fields: [field("For", duration), field("Reason", reason)],
    read: () => ({ duration: duration.value, reason: reason.value.trim() || null }),
  };
}

/** Resolves to the terms, or to null. */
export async function askMuteTerms(title) {
  const { fields, read } = muteTerms();
  const effect = h("p", "New alarms are stored, but sent to nobody.");
  const accepted = await ask(title, [effect, h("div.fields.even", fields)], { accept: "Mute" });
  return accepted ? read() : null;
}
