// Buttons that save an analysis as CSV or as a picture.

import { color, font } from "../charts/theme.js";
import { h } from "../dom.js";
import { saveFile } from "../files.js";

// A spreadsheet would run text that starts so.
const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
const MARGIN = 16;
const LINE = 22;
const KEY_WIDTH = 20;

function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const text = FORMULA.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Each of `rows` is a list of [column, value]. */
export function csvButton(label, name, rows) {
  function onclick() {
    const lines = [rows[0].map(([column]) => column), ...rows.map((row) => row.map(([, v]) => v))];
    const text = lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("");
    // The mark tells Excel that the file is UTF-8.
    saveFile(new Blob(["\ufeff", text], { type: "text/csv" }), `${name}.csv`);
  }
  return h("button", { type: "button", onclick }, label);
}

/** The legend is HTML beside the canvas, so the picture draws it again. */
function paintLegend(pen, entries, top) {
  let left = MARGIN;
  pen.font = font(12);
  for (const entry of entries) {
    const shape = entry.querySelector("path, rect");
    const { stroke, fill } = getComputedStyle(shape);
    pen.strokeStyle = shape.tagName === "rect" ? fill : stroke;
    pen.lineWidth = 1.75;
    pen.setLineDash(shape.getAttribute("stroke-dasharray")?.split(" ").map(Number) ?? []);
    pen.save();
    pen.translate(left, top - 10);
    pen.stroke(new Path2D(shape.getAttribute("d") ?? `M0 6h${KEY_WIDTH}`));
    pen.restore();
    pen.fillText(entry.textContent, left + KEY_WIDTH + 6, top);
    left += KEY_WIDTH + 22 + pen.measureText(entry.textContent).width;
  }
}

/** Saves the charts within `element`, one above another, as a PNG file. */
export function pictureButton(element, name, title) {
  function onclick() {
    const charts = [...element.querySelectorAll("canvas")].map((canvas) => ({
      canvas,
      entries: canvas.closest("line-chart").querySelectorAll(".legend li"),
      height: canvas.height / devicePixelRatio,
    }));
    const width = Math.max(...charts.map(({ canvas }) => canvas.width)) / devicePixelRatio;
    const height = charts.reduce((total, chart) => total + LINE + chart.height, LINE);
    const picture = h("canvas");
    picture.width = (width + 2 * MARGIN) * devicePixelRatio;
    picture.height = (height + 2 * MARGIN) * devicePixelRatio;
    const pen = picture.getContext("2d");
    pen.fillStyle = color("surface");
    pen.fillRect(0, 0, picture.width, picture.height);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.fillStyle = color("text");
    pen.font = font(15, 600);
    pen.fillText(title, MARGIN, MARGIN + 14, width);
    let top = MARGIN + LINE;
    for (const chart of charts) {
      paintLegend(pen, chart.entries, top + 14);
      pen.drawImage(chart.canvas, MARGIN, top + LINE, width, chart.height);
      top += LINE + chart.height;
    }
    picture.toBlob((blob) => saveFile(blob, `${name}.png`));
  }
  return h("button", { type: "button", onclick }, "Download as a picture");
}
