// Builds and updates elements. Strings always become text, never markup.

const nodes = (children) =>
  children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));

function build(create, selector, rest) {
  const [tag, ...classes] = selector.split(".");
  const element = create(tag);
  if (classes.length) element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) continue;
    if (name.startsWith("on")) element[name] = value;
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(rest));
  return element;
}

/** `h("a.button", { href }, "Open")`. Attributes are optional; empty children are left out. */
export const h = (selector, ...rest) => build((tag) => document.createElement(tag), selector, rest);

export const svg = (selector, ...rest) =>
  build((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag), selector, rest);

export const fill = (parent, ...children) => parent.replaceChildren(...nodes(children));

const keyOf = (node) => node?.dataset?.key;

/**
 * Like `fill`, but changes only what differs, so that focus and selection outlive a refresh.
 * An element with `data-key` is never reused for another. Not for charts or fields.
 */
export function refresh(parent, ...children) {
  const wanted = nodes(children);
  const keys = new Set(wanted.map(keyOf));
  const keyed = new Map();
  for (const child of [...parent.children].filter(keyOf)) {
    if (keys.has(keyOf(child))) keyed.set(keyOf(child), child);
    else child.remove();
  }
  wanted.forEach((node, position) => {
    const here = parent.childNodes[position] ?? null;
    const alike = here?.nodeName === node.nodeName && !keyOf(here) ? here : null;
    const old = keyOf(node) ? keyed.get(keyOf(node)) : alike;
    if (!old || old !== here) parent.insertBefore(old ?? node, here);
    if (old) copy(node, old);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function copy(source, target) {
  if (source instanceof Text) {
    if (target.data !== source.data) target.data = source.data;
    return;
  }
  for (const name of target.getAttributeNames()) {
    if (name !== "open" && !source.hasAttribute(name)) target.removeAttribute(name);
  }
  for (const { name, value } of source.attributes) {
    if (target.getAttribute(name) !== value) target.setAttribute(name, value);
  }
  target.onclick = source.onclick;
  refresh(target, [...source.childNodes]);
}

/** Tells screen readers. */
export function announce(text) {
  document.getElementById("announcements").textContent = text;
}
