// A row for each subject and a cell for each day, coloured by its value.

import { DAY_MS, extent, moment, roundNumbers, scale, timeAxis } from "./axes.js";
import { canvas, colour, svg, text, widest } from "./canvas.js";

const ROW_PX = 18;
const KEY_PX = 26;
const SHADES = 32;

// A row is {name, cells}, and a cell {x, value, label, href, provisional}.
// `tints` run from zero to the highest value, or to the `top` {value, label} if one is given.
export function heatMap(name, rows, { tints, top }) {
  const height = KEY_PX + ROW_PX * rows.length + 24;
  const cells = rows.flatMap((row) => row.cells);
  const [first, last] = extent(cells.map(({ x }) => moment(x)));
  const period = [first - DAY_MS / 2, last + DAY_MS / 2];
  const values = cells.map(({ value }) => value);
  const highest = top ?? roundNumbers(values, 10).at(-1);
  const shades = between(tints.map(colour));
  const shadeOf = ({ value }) => Math.round(Math.min(1, value / highest.value) * (SHADES - 1));

  return canvas(name, height, [rows, tints], (width) => {
    const left = Math.min(widest(rows.map((row) => row.name)) + 8, width * 0.4);
    const box = { left, right: width - 4, bottom: height - 24 };
    const x = scale(...period, box.left, box.right);
    const slot = x(DAY_MS) - x(0);
    const middle = (at) => KEY_PX + ROW_PX * (at + 0.5);
    const placed = rows.map((row, at) =>
      row.cells.map((cell) => ({ ...cell, left: x(moment(cell.x)), top: middle(at) })),
    );
    const [wide, high] = [slot > 6 ? slot - 1 : slot, ROW_PX - 2];
    const outlines = shades.map(() => "");
    for (const cell of placed.flat()) {
      outlines[shadeOf(cell)] +=
        `M${cell.left - wide / 2} ${cell.top - high / 2}h${wide}v${high}h-${wide}z`;
    }
    const crisp = { class: "cells", "shape-rendering": "crispEdges" };
    const shapes = [
      key(shades, highest.label, box.right),
      rows.map((row, at) => rowName(row.name, left - 6, middle(at))),
      outlines.map((d, at) => d && svg("path", { d, fill: shades[at], ...crisp })),
      cells.length > 0 && timeAxis(...period, box, width),
    ];
    const pointAt = (across, down) =>
      placed[Math.floor((down - KEY_PX) / ROW_PX)]?.find(
        (cell) => Math.abs(cell.left - across) <= slot / 2,
      );
    return { shapes, pointAt };
  });
}

// A name that is too long loses its end.
function rowName(name, right, middle) {
  const anchor = widest([name]) > right ? [0, "start"] : [right, "end"];
  const clipped = { x: 0, y: middle - ROW_PX / 2, width: right, height: ROW_PX };
  return svg("svg", clipped, svg("title", {}, name), text(anchor[0], ROW_PX / 2, anchor[1], name));
}

function key(shades, highest, right) {
  const start = right - widest([highest]) - 6 - 3 * SHADES;
  return [
    text(start - 6, 8, "end", "0"),
    shades.map((fill, at) => svg("rect", { x: start + 3 * at, y: 4, width: 4, height: 8, fill })),
    text(right, 8, "end", highest),
  ];
}

function between(tints) {
  return Array.from({ length: SHADES }, (_, at) => {
    const along = (at / (SHADES - 1)) * (tints.length - 1);
    const below = Math.min(Math.floor(along), tints.length - 2);
    return `color-mix(in srgb, ${tints[below + 1]} ${(along - below) * 100}%, ${tints[below]})`;
  });
}
