// One rule, to change or delete.

import { get, remove } from "../api.js";
import { confirmed } from "../dialogs.js";
import { age, counted } from "../format.js";
import { link, setTitle } from "../links.js";
import { card, heading } from "../widgets.js";
import { action, outlet, sendingForm } from "../work.js";
import { ruleFields, rulePath, saveRule } from "./form.js";

export function rulePage({ name, signal }) {
  const { element, load } = outlet(signal);
  const leave = () => (location.hash = link("rules"));

  async function deleteRule() {
    const consequence = "Its streams go back to what the other rules and the defaults say.";
    if (!(await confirmed("Delete this rule?", consequence, "Delete the rule"))) return;
    await remove(rulePath(name));
    leave();
  }

  setTitle(name);
  load("Loading…", async () => {
    const rule = await get(rulePath(name), { signal });
    const lead = `It applies to ${counted(rule.streams, "stream")}, and was saved ${age(rule.updated_at)}.`;
    const save = async (data) => (await saveRule(name, data, rule)) && leave();
    return [
      heading(name, lead, action("Delete", deleteRule, ".danger")),
      card(null, sendingForm("Save the rule", save, ruleFields(rule))),
    ];
  });
  return element;
}
