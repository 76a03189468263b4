// Everything that a link should bring back is in the address, after the #.

/** Leaves out empty values, and repeats a name for each value of a list. */
export function queryString(values = {}) {
  const pairs = Object.entries(values)
    .flatMap(([name, value]) => [value].flat().map((item) => [name, item]))
    .filter(([, value]) => value !== null && value !== undefined && value !== "");
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

export const link = (section, name, query) =>
  `#/${section}${name ? `/${encodeURIComponent(name)}` : ""}${queryString(query)}`;

export function currentPlace() {
  const [, section, name, query] = location.hash.match(/^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/);
  return {
    section: section || "incidents",
    name: decoded(name),
    query: Object.fromEntries(new URLSearchParams(query)),
  };
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Puts the page's state in the address, without a step in the browser's history. */
export function remember(query) {
  const { section, name } = currentPlace();
  history.replaceState(null, "", link(section, name, query));
}

export function setTitle(title) {
  document.title = `${title} · Breakline`;
}
