// Keys and values of facts and results, as text.

import { factKinds } from "./api.js";
import { day, isDecimal, month, plain } from "./format.js";
import { fieldName, t, term } from "./words.js";

const KEY_PARTS = { day, from: day, month, hour: (hour) => t("hour_n", hour) };
KEY_PARTS.lot_day = (text) => t("lot_of", day(text));

export const keyText = (key) =>
  Object.entries(key)
    .map(([field, value]) => (KEY_PARTS[field] ?? String)(value))
    .join(" · ");

// A code may be all digits, and must not get thousands marks.
const CODES =
  /^(code|plant|agent|reservoir|group|seller|buyer|aliases|gas_field|(entry|exit)_point)$/;

export function valueText(value) {
  if (value === null) return "?";
  if (Array.isArray(value)) return `[${runs(value.map(valueText)).join("; ")}]`;
  if (typeof value === "boolean") return t(value ? "yes" : "no");
  if (typeof value !== "object") return isDecimal(value) ? plain(value) : String(value);
  return Object.entries(value)
    .filter(([, field]) => field !== null && field.length !== 0)
    .map(([name, field]) => `${fieldName(name)}: ${fieldText(name, field)}`)
    .join(" · ");
}

const WORDS = /^(technology|cause|condition|state|role|fuel|origin|step|direction)$/;

export function fieldText(name, value) {
  if (value == null) return "—";
  if (CODES.test(name) || name === "year") return [value].flat().join(", ");
  if (WORDS.test(name)) return runs([value].flat().map(term)).join("; ");
  return /^\d{4}-\d\d-\d\d$/.test(value) ? day(value) : valueText(value);
}

// Equal hours in a row are written once, with their count.
function runs(texts) {
  const starts = [...texts.keys()].filter((at) => texts[at] !== texts[at - 1]);
  const length = (start, at) => (starts[at + 1] ?? texts.length) - start;
  return starts.map(
    (start, at) => texts[start] + (length(start, at) > 1 ? ` ×${length(start, at)}` : ""),
  );
}

const PROVENANCE = ["kind", "version", "revision", "source", "held", "withdrawn", "versions"];

// What a fact says about its key.
export function valuesOf(fact) {
  const others = [...PROVENANCE, ...factKinds[fact.kind].key];
  return Object.fromEntries(Object.entries(fact).filter(([name]) => !others.includes(name)));
}
