// Scales, and the round numbers and days that mark them.

import { number } from "../format.js";
import { t } from "../words.js";
import { svg, text } from "./canvas.js";

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
const DAY_LABEL_PX = 64;

// Of `2025-02-01` or `2025-02-01 13:30`. The market's clock is taken for UTC, which never shifts.
export const moment = (x) => Date.parse(`${x.slice(0, 10)}T${x.slice(11) || "00:00"}Z`);

export const scale = (low, high, from, to) => (value) =>
  from + ((value - low) / (high - low)) * (to - from);

export const extent = (values) =>
  values.reduce(
    ([low, high], value) => [Math.min(low, value), Math.max(high, value)],
    [Infinity, -Infinity],
  );

// From zero or below to the highest value or above, each as {value, label}.
export function roundNumbers(values, most) {
  const [low, top] = extent([0, ...values]);
  const high = top === low ? 1 : top;
  const least = (high - low) / most;
  const power = Math.floor(Math.log10(least));
  const factor = [1, 2, 5, 10].find((one) => one * 10 ** power >= least * (1 - 1e-9));
  const step = factor * 10 ** power;
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  const places = Math.max(0, -power - (factor === 10));
  return Array.from({ length: last - first + 1 }, (_, at) => ({
    value: (first + at) * step,
    label: number(`${(first + at) * factor}e${power}`, { places }),
  }));
}

// Days up to three weeks apart, or the first days of months.
function roundDays(from, to, most) {
  const [first, last] = [Math.ceil(from / DAY_MS), Math.floor(to / DAY_MS)];
  const days = Array.from({ length: last - first + 1 }, (_, at) => new Date((first + at) * DAY_MS));
  const name = (day) => t("months").split(" ")[day.getUTCMonth()];
  const step = [1, 2, 3, 7, 14, 21].find((one) => days.length / one <= most);
  if (step) {
    const chosen = days.filter((_, at) => at % step === 0);
    return chosen.map((day) => [day, `${day.getUTCDate()} ${name(day)}`]);
  }
  const months = days.filter((day) => day.getUTCDate() === 1);
  const chosen = months.filter((_, at) => at % Math.ceil(months.length / most) === 0);
  return chosen.map((day) => [day, `${name(day)} ${day.getUTCFullYear()}`]);
}

export function timeAxis(from, to, { left, right, bottom }, width) {
  const x = scale(from, to, left, right);
  const most = Math.max(2, Math.floor((right - left) / DAY_LABEL_PX));
  return roundDays(from, to, most).map(([day, label]) => [
    svg("path", { class: "zero", d: `M${x(day)} ${bottom}v4` }),
    text(x(day), bottom + 14, x(day) > width - 26 ? "end" : "middle", label),
  ]);
}
