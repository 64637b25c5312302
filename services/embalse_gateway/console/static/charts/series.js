// Lines and bars over time. A float places a point; the text shown for it comes from the decimal.

import { h } from "../dom.js";
import { DAY_MS, extent, moment, roundNumbers, scale, timeAxis } from "./axes.js";
import { canvas, colour, svg, text, widest } from "./canvas.js";

export const SERIES = 8;
export const seriesColour = (at) => colour(`series-${at % SERIES}`);

const REACH_PX = 24;
const BAR_SHARE = 0.85;
const DASHES = { dot: "2 3", dash: "7 4" };

// A point is {x, y, label, href, provisional}, with `y` as decimal text. No `y` breaks a line.
// The style has `bars`, `steps`, `dash`, `legend`, and `fill` for the space up to the trace before.
export function trace(name, points, tint, { shift = 0, ...style } = {}) {
  const placed = points.map((point) => ({
    ...point,
    x: moment(point.x),
    y: point.y == null ? null : Number(point.y) / 10 ** shift,
    label: `${name} · ${point.label}`,
  }));
  return { name, points: placed, tint, ...style };
}

// Bars stand on each other. Each has `slotMs`, and `range` is the first day and the one past the last.
export function chart(name, traces, { unit, height = 280, slotMs = DAY_MS, range }) {
  const [first, last] = extent(traces.flatMap(({ points }) => points.map(({ x }) => x)));
  const period = range?.map(moment) ?? [first - slotMs / 2, last + slotMs / 2];
  return canvas(name, height, [traces, unit, range], (width, element) => {
    const hidden = (element.hiddenTraces ??= new Set());
    const shown = stacked(traces.filter((one) => !(one.legend && hidden.has(one.name))));
    const plot = paint(shown, { unit, slotMs, period, width, height });
    return { ...plot, legend: legend(traces, element) };
  });
}

// Gives each point the `base` and the `end` between which it is drawn.
function stacked(traces) {
  const piles = new Map();
  const piled = (point) => {
    const pile = `${point.x} ${point.y < 0}`;
    const base = piles.get(pile) ?? 0;
    piles.set(pile, base + point.y);
    return { ...point, base, end: base + point.y };
  };
  const alone = (point) => ({ ...point, base: point.y, end: point.y });
  return traces.map((one) => ({ ...one, points: one.points.map(one.bars ? piled : alone) }));
}

const known = (points) => points.filter(({ y }) => y !== null);

function paint(traces, { unit, slotMs, period, width, height }) {
  const points = traces.flatMap((one) => known(one.points));
  const ticks = roundNumbers(
    points.map(({ end }) => end),
    6,
  );
  const left = widest(ticks.map(({ label }) => label)) + 30;
  const box = { left, right: width - 4, top: 10, bottom: height - 24 };
  const x = scale(...period, box.left, box.right);
  const y = scale(ticks[0].value, ticks.at(-1).value, box.bottom, box.top);
  const slot = x(slotMs) - x(0);
  for (const point of points) {
    Object.assign(point, { left: x(point.x), top: y(point.end), foot: y(point.base) });
  }
  const grid = ticks.map(({ value, label }) => [
    svg("path", { class: value ? "grid" : "zero", d: `M${left} ${y(value)}H${box.right}` }),
    text(left - 6, y(value), "end", label),
  ]);
  const shapes = [
    grid,
    text(-box.bottom / 2, 7, "middle", unit, { transform: "rotate(-90)" }),
    points.length > 0 && timeAxis(...period, box, width),
    traces.map((one, at) => one.fill && at > 0 && band(one, traces[at - 1])),
    traces.map((one) => (one.bars ? bars(one, slot * BAR_SHARE) : line(one, slot))),
  ];
  return { shapes, pointAt: (...place) => nearest(points, slot, ...place) };
}

function nearest(points, slot, x, y) {
  let [best, least] = [null, REACH_PX];
  for (const point of points) {
    const [top, foot] = extent([point.top, point.foot]);
    const across = Math.max(0, Math.abs(point.left - x) - (foot > top ? slot / 2 : 0));
    const distance = Math.hypot(across, Math.max(0, top - y, y - foot));
    if (distance < least) [best, least] = [point, distance];
  }
  return best;
}

const px = (value) => value.toFixed(1);
const place = ({ left, top }) => `${px(left)} ${px(top)}`;

// One path for all the points, since a year of hours has thousands.
const path = (points, piece, attributes) =>
  points.length > 0 && svg("path", { d: points.map(piece).join(""), ...attributes });

function bars({ points, tint }, width) {
  const bar = ({ left, top, foot }) =>
    `M${px(left - width / 2)} ${px(top)}h${width.toFixed(2)}V${px(foot)}h-${width.toFixed(2)}z`;
  const doubtful = known(points).filter((point) => point.provisional);
  const stripes = { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse" };
  const stripe = svg("rect", { width: 2.5, height: 6, fill: colour("surface") });
  return [
    path(known(points), bar, { class: "bars", fill: tint }),
    doubtful.length > 0 && svg("pattern", { ...stripes, patternTransform: "rotate(45)" }, stripe),
    path(doubtful, bar, { class: "provisional", fill: "url(#hatch)" }),
  ];
}

function line({ points, tint, steps, dash }, slot) {
  const piece = (point, at) => {
    if (point.y === null) return "";
    const joined = points[at - 1]?.y != null;
    if (!steps) return `${joined ? "L" : "M"}${place(point)}`;
    const start = joined ? `V${px(point.top)}` : `M${px(point.left - slot / 2)} ${px(point.top)}`;
    return `${start}H${px(point.left + slot / 2)}`;
  };
  const dot = (r) => (point) =>
    `M${place(point)}m-${r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 -${2 * r} 0`;
  const dots = (provisional) =>
    steps ? [] : known(points).filter((point) => Boolean(point.provisional) === provisional);
  const stroke = { stroke: tint, "stroke-width": steps ? 1.5 : 2, "stroke-linejoin": "round" };
  return [
    path(points, piece, { class: "line", fill: "none", "stroke-dasharray": DASHES[dash], ...stroke }),
    path(dots(false), dot(2), { fill: tint }),
    path(dots(true), dot(2.5), { class: "provisional", fill: colour("surface"), stroke: tint }),
  ];
}

// Each stretch of days on which both have a value is one shape.
function band(one, other) {
  const facing = new Map(known(other.points).map((point) => [point.x, point]));
  const stretches = [[]];
  for (const point of one.points) {
    if (point.y !== null && facing.has(point.x)) stretches.at(-1).push(point);
    else stretches.push([]);
  }
  const outline = (own) => [...own, ...own.map(({ x }) => facing.get(x)).reverse()];
  const piece = (own) => (own.length ? `M${outline(own).map(place).join("L")}z` : "");
  return path(stretches, piece, { fill: one.fill });
}

function legend(traces, element) {
  const hidden = element.hiddenTraces;
  const entry = ({ name, tint, bars, dash }) => {
    const onclick = () => {
      if (!hidden.delete(name)) hidden.add(name);
      element.repaint();
    };
    const key = h("span", { class: bars ? "bars" : dash });
    key.style.color = tint;
    const pressed = String(!hidden.has(name));
    return h("button", { type: "button", value: name, onclick, "aria-pressed": pressed }, key, name);
  };
  const entries = traces.filter((one) => one.legend).map(entry);
  return entries.length > 0 && h("div.series", null, entries);
}
