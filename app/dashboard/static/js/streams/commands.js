// The curl commands that start a stream.

import { address, streamPath } from "../api.js";
import { storedKey } from "../key.js";
import { snippet } from "../widgets.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl(method, path, body) {
  const key = storedKey() ? ' -H "Authorization: Bearer $KEY"' : "";
  const data = `-H 'Content-Type: application/json' -d ${quoted(JSON.stringify(body))}`;
  return snippet(`curl -X ${method} ${quoted(address(path))}${key} \\\n  ${data}`);
}

export const createCommand = (name) => curl("PUT", streamPath(name), {});

export function sendCommand(name, regressors = []) {
  const x = regressors.length
    ? Object.fromEntries(regressors.map((column) => [column, 0.3]))
    : undefined;
  return curl("POST", `${streamPath(name)}/observations`, { y: 1.2, x });
}
