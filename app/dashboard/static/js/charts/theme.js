// A canvas cannot use CSS variables, so charts look their colours up by name as they draw.

export const scheme = matchMedia("(prefers-color-scheme: dark)");

export const color = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

export const font = (pixels, weight = 400) =>
  `${weight} ${pixels}px ${getComputedStyle(document.body).fontFamily}`;

/** Lines that differ in dash as well as colour. */
export const LINES = [
  { color: "accent" },
  { color: "second", dash: [6, 3] },
  { color: "third", dash: [2, 3] },
  { color: "fourth", dash: [9, 3, 2, 3] },
];

export const BOUNDARY = { label: "Boundary", color: "bad", dash: [6, 4], width: 1.25 };
