// The columns of a file, and the choices of how to read them.

import { h } from "../dom.js";
import { checkboxes, field, input, liveForm, select } from "../forms.js";
import { disclosure, table } from "../widgets.js";

const AUTOMATIC = ["", "Automatic"];
const named = (names) => names.map((name) => [name, name]);

export function columnsTable({ columns, file }) {
  function use({ name }) {
    if (name === file?.time) return h("strong", "Time");
    if (file?.values.includes(name)) return h("strong", "Value");
    return file?.regressors.includes(name)
      ? h("strong", "Regressor")
      : h("span.muted", file ? "Not used" : "–");
  }
  const layout = [
    ["Column", ({ name }) => name, ".unbroken"],
    ["Used as", use, ".unbroken"],
    [
      "First cells",
      ({ sample }) => sample.map((cell) => cell || "(empty)").join(" · "),
      ".muted.clipped",
    ],
  ];
  return columns.length > 0 && h("div.short", table("Columns", layout, columns));
}

/** `answer` is the reader's, or empty if it refused the file. `onChange` gets all the options. */
export function readingForm({ columns = [], candidates = [], file }, options, onChange) {
  const y = file?.values[0] ?? options.y;
  const others = candidates.filter((name) => name !== y);
  const times = [
    AUTOMATIC,
    ...named(columns.map(({ name }) => name)),
    ["none", "None: keep the file's order"],
  ];
  const text = (name, placeholder) => input(name, options[name], { placeholder });
  const changed = (data) =>
    onChange({
      ...Object.fromEntries(data),
      x: data.getAll("x").filter((name) => name !== data.get("y")),
    });
  const more = disclosure(
    "More ways to read it",
    h(
      "div.fields",
      field("Date format", text("date_format", "day-first, or %d/%m/%Y")),
      field(
        "Time zone",
        text("timezone", "UTC"),
        "For times that state none, such as Europe/Berlin.",
      ),
      field(
        "Decimal mark",
        select("decimal", [AUTOMATIC, ["point", "Point"], ["comma", "Comma"]], options.decimal),
      ),
      field(
        "A time that comes twice",
        select(
          "on_late",
          [
            ["", "Is an error"],
            ["skip", "Keeps its first value"],
            ["revise", "Keeps its last value"],
          ],
          options.on_late,
        ),
      ),
      field("Codes for a missing value", text("missing", "-999, <1"), "Separate them with commas."),
      field(
        "Combine each time's rows by",
        select(
          "aggregate",
          [["", "Do not combine"], ...named(["median", "mean", "min", "max", "sum"])],
          options.aggregate,
        ),
      ),
      field(
        "Frequency",
        select(
          "frequency",
          [["", "The finest"], ...named(["month", "quarter", "year"])],
          options.frequency,
        ),
        "For a file that mixes them.",
      ),
      field("Sheet", text("sheet")),
      field("Text encoding", text("encoding")),
    ),
  );
  more.open =
    !columns.length || [...more.querySelectorAll("input, select")].some(({ value }) => value);
  return liveForm(
    changed,
    h(
      "div.fields",
      field("Value", select("y", [AUTOMATIC, ...named(candidates)], y)),
      field("Time", select("time", times, options.time || file?.time)),
      y &&
        others.length > 0 &&
        checkboxes("Explain the value by", "x", named(others), options.x ?? []),
    ),
    more,
  );
}
