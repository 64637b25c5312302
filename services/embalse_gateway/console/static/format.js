// Figures stay decimal text from the books to the page. No float ever holds one.

import { language, t } from "./words.js";

export const UNKNOWN = "—";

const DECIMAL = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;

export const isDecimal = (text) => DECIMAL.test(text);
const isZero = (text) => !/[1-9]/.test(String(text).split(/e/i)[0]);
export const isNegative = (text) => String(text).startsWith("-") && !isZero(text);

// `shift` moves the point to the left: 6 turns kWh into GWh. Rounding is half away from zero.
export function number(value, { places, shift = 0 } = {}) {
  if (value == null) return UNKNOWN;
  const [, sign, whole, fraction = "", exponent = "0"] = DECIMAL.exec(String(value));
  const scale = fraction.length - parseInt(exponent) + shift;
  places ??= Math.max(scale, 0);
  let units = BigInt(whole + fraction);
  if (scale > places) {
    const unit = 10n ** BigInt(scale - places);
    units = (units + unit / 2n) / unit;
  } else {
    units *= 10n ** BigInt(places - scale);
  }
  const digits = units.toString().padStart(places + 1, "0");
  const [point, comma] = separators();
  const grouped = digits.slice(0, digits.length - places).replace(/\B(?=(\d{3})+$)/g, comma);
  return `${sign && units ? "−" : ""}${grouped}${places ? point + digits.slice(-places) : ""}`;
}

export const separators = () => (language() === "es" ? ",." : ".,");

// Exact, but without the zeros that say nothing.
export function plain(value) {
  const [whole, fraction = ""] = number(value).split(separators()[0]);
  return [whole, fraction.replace(/0+$/, "")].filter(Boolean).join(separators()[0]);
}

export const money = (value) => number(value, { places: 2 });

export const percent = (share, places = 1) =>
  share == null ? UNKNOWN : `${number(share, { places, shift: -2 })}\u00a0%`;

export function month(text) {
  return `${t("months").split(" ")[parseInt(text.slice(5, 7)) - 1]} ${text.slice(0, 4)}`;
}

export const day = (text) => (text ? `${parseInt(text.slice(8))} ${month(text)}` : UNKNOWN);

const DAY_MS = 86_400_000;

export const addDays = (text, days) =>
  new Date(Date.parse(text) + days * DAY_MS).toISOString().slice(0, 10);

export const daysBetween = (first, last) => (Date.parse(last) - Date.parse(first)) / DAY_MS;

export const daysFrom = (first, last) =>
  Array.from({ length: daysBetween(first, last) + 1 }, (_, days) => addDays(first, days));

export const addMonths = (text, months) =>
  new Date(Date.UTC(text.slice(0, 4), text.slice(5, 7) - 1 + months)).toISOString().slice(0, 7);
