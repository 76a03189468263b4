// The API key. It stays in this tab unless its owner asks otherwise, and is never part of a link.

import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { checkbox, field } from "./forms.js";
import { withStorage } from "./storage.js";

const ITEM = "breakline.key";
const button = document.getElementById("key");

let asking = null;
let declined = false;
let current = withStorage(() => sessionStorage.getItem(ITEM) ?? localStorage.getItem(ITEM));

export const storedKey = () => current;

function store(key, lasting) {
  current = key;
  withStorage(() => {
    sessionStorage.removeItem(ITEM);
    localStorage.removeItem(ITEM);
    if (key) (lasting ? localStorage : sessionStorage).setItem(ITEM, key);
  });
}

/** Whether the key changed. */
async function prompt(explanation) {
  button.hidden = false;
  const key = h("input", {
    type: "password",
    required: true,
    autofocus: true,
    autocomplete: "off",
    pattern: "\\s*[!-~]+\\s*",
  });
  const lasting = checkbox("Remember it on this device");
  const choice = await ask(
    "Enter an API key",
    [
      h("p", explanation),
      field("API key", key, [
        "To make one, run ",
        h("code", "breakline keys create NAME"),
        " on the server.",
      ]),
      lasting,
    ],
    { accept: "Use this key", other: storedKey() && "Forget the key" },
  );
  declined = !choice;
  if (choice) store(choice === "accept" ? key.value.trim() : null, lasting.control.checked);
  return Boolean(choice);
}

/** Requests that fail together share one dialog, and polls do not reopen one that was closed. */
export function askForKey(refusedKey) {
  if (declined) return false;
  asking ??= prompt(
    refusedKey
      ? "That key was not accepted. It may have been revoked."
      : "This service needs a key.",
  ).finally(() => (asking = null));
  return asking;
}

export const changeKey = () =>
  prompt("A read key shows streams, a write key changes them, and webhooks need an admin key.");

button.hidden = !storedKey();
