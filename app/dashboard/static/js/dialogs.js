// Modal questions.

import { h } from "./dom.js";

/** Resolves to "accept", "other", or "" if the dialog was dismissed. */
export function ask(title, content, { accept, other, danger, dismiss = "Cancel" }) {
  const closer = (label, value, autofocus) =>
    h("button", { type: "button", autofocus, onclick: () => dialog.close(value) }, label);
  const submit = (event) => {
    event.preventDefault();
    dialog.close("accept");
  };
  const dialog = h(
    "dialog",
    { "aria-label": title },
    h(
      "form.stack",
      { onsubmit: submit },
      h("h2", title),
      content,
      h(
        "div.row",
        other && closer(other, "other"),
        closer(dismiss, "", danger),
        accept && h(danger ? "button.danger" : "button.primary", accept),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
  });
}

/** For what cannot be undone. */
export const confirmed = async (title, consequence, accept) =>
  Boolean(await ask(title, h("p", consequence), { accept, danger: true }));
