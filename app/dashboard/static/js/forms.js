// Labelled fields.

import { h } from "./dom.js";

/** The pattern of a field that takes "a=1, b=2". */
export const LABEL_PAIRS = "[^=,]+=[^,]*(,[^=,]+=[^,]*)*";

let fieldCount = 0;

export function field(label, control, hint) {
  control.id = `field-${++fieldCount}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h(
    "div.field",
    h("label", { for: control.id }, label),
    control,
    hint && h("small", { id: `${control.id}-hint` }, hint),
  );
}

/** `choices` are [value, label] pairs. A `value` that is not among them is added. */
export function select(name, choices, value) {
  const chosen = String(value ?? choices[0][0]);
  const known = choices.some(([choice]) => String(choice) === chosen);
  return h(
    "select",
    { name },
    [...choices, ...(known ? [] : [[chosen, chosen]])].map(([choice, label]) =>
      h("option", { value: choice, selected: String(choice) === chosen }, label),
    ),
  );
}

export const input = (name, value, attributes) =>
  h("input", {
    name,
    value,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    ...attributes,
  });

export const checkbox = (label, attributes) =>
  h("label.check", h("input", { type: "checkbox", ...attributes }), label);

export const checkboxes = (legend, name, choices, checked) =>
  h(
    "fieldset.field.wide",
    h("legend", legend),
    h(
      "div",
      choices.map(([value, label]) =>
        checkbox(label, { name, value, checked: checked.includes(value) }),
      ),
    ),
  );

/** A form that reports each valid change as FormData, and is never sent anywhere. */
export function liveForm(onChange, ...children) {
  const onchange = () => form.reportValidity() && onChange(new FormData(form));
  const form = h("form.stack", { onchange, onsubmit: (event) => event.preventDefault() }, children);
  return form;
}

/** Buttons of which one is pressed. */
export function switcher(label, choices, value, onChoice) {
  const buttons = choices.map(([choice, text]) => {
    const onclick = ({ currentTarget }) => {
      for (const button of buttons) button.ariaPressed = button === currentTarget;
      onChoice(choice);
    };
    return h("button", { type: "button", "aria-pressed": String(choice === value), onclick }, text);
  });
  return h("div.joined", { role: "group", "aria-label": label }, buttons);
}
