// The curl commands that start a stream.

import { address, streamPath } from "../api.js";
import { h } from "../dom.js";
import { storedKey } from "../key.js";
import { link } from "../links.js";
import { card, snippet } from "../widgets.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl(method, path, body) {
  const key = storedKey() ? ' -H "Authorization: Bearer $KEY"' : "";
  const data = `-H 'Content-Type: application/json' -d ${quoted(JSON.stringify(body))}`;
  return snippet(`curl -X ${method} ${quoted(address(path))}${key} \\\n  ${data}`);
}

export function sendCommand(name, regressors = []) {
  const x = regressors.length
    ? Object.fromEntries(regressors.map((column) => [column, 0.3]))
    : undefined;
  return curl("POST", `${streamPath(name)}/observations`, { y: 1.2, x });
}

export const firstSteps = () =>
  card(
    "No streams yet",
    h("p", "Create one:"),
    curl("PUT", streamPath("my-metric"), { mode: "auto" }),
    h("p", "Then send it each observation as it comes:"),
    sendCommand("my-metric"),
    h(
      "p.muted",
      "It starts watching after about a dozen, and learns its rhythms as it goes. If you have history, ",
      h("a", { href: link("analyse") }, "start from a file"),
      ".",
    ),
  );
