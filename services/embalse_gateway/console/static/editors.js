// Editors of a fact. Each gives its fields, and reads the facts to send from its form.

import { data, factKinds, keyOf, namesOf } from "./api.js";
import { h } from "./dom.js";
import { isDecimal } from "./format.js";
import { codeInput, decimal, field, input, numberInput, select, typed } from "./forms.js";
import { button } from "./parts.js";
import { fieldName, t, term } from "./words.js";

const HOURS = Array.from({ length: 24 }, (_, at) => at + 1);
const TYPES = { day: "date", month: "month" };

const choices = (column) => column.choices.map((choice) => [choice, term(choice)]);

// Any kind. The fields in `fixed` cannot be changed.
export async function fieldEditor(kind, values, fixed = [], version = undefined) {
  const columns = await data("fields", { kind });
  const refers =
    kind !== "plant" && !fixed.includes("plant") && columns.some(({ name }) => name === "plant");
  const plants = refers && (await namesOf("plant"));
  const content = columns.map((column) => {
    const label = fieldName(column.name) + (column.required ? "" : ` (${t("form.optional")})`);
    if (plants && column.name === "plant") {
      return field(label, codeInput("plant", plants, { value: values.plant, required: true }));
    }
    return field(label, control(column, values[column.name], fixed.includes(column.name)));
  });
  const read = (given) => {
    const stated = columns.filter(({ name }) => given[name]?.trim());
    const pairs = stated.map((column) => [column.name, valueOf(column, given[column.name])]);
    return [{ kind, version, ...Object.fromEntries(pairs) }];
  };
  const hasLists = columns.some((column) => column.is_list);
  const notes = [
    t("form.number"),
    hasLists && t("form.lists"),
    factKinds[kind].hourly && t("form.hour"),
  ];
  const about = h("p.note", null, notes.filter(Boolean).join(" "));
  return { content: [h("div.fields", null, content), about], read };
}

function control(column, value, readonly) {
  const { name, nature, required } = column;
  const isNumber = nature === "number";
  if (Array.isArray(value) || column.is_list) {
    const items = [value ?? []].flat();
    const isNested = items.some((item) => item && typeof item === "object");
    const text = isNested
      ? JSON.stringify(items)
      : items.map(isNumber ? typed : String).join(" | ");
    return input(name, { value: text, required });
  }
  if (readonly) return input(name, { value, readonly });
  const unset = [["", ""]];
  if (column.choices.length)
    return select(name, [...unset, ...choices(column)], value, { required });
  if (nature === "flag") {
    const flags = [...unset, ["true", t("yes")], ["false", t("no")]];
    return select(name, flags, String(value), { required });
  }
  if (isNumber) return numberInput(name, value, { required });
  return input(name, { value, required, type: TYPES[nature], maxlength: 1000 });
}

function valueOf(column, text) {
  const one = (item) => {
    if (column.nature === "flag") return item === "true";
    if (column.nature === "whole") return /^\d+$/.test(item) ? Number(item) : item;
    return column.nature === "number" ? decimal(item) : item;
  };
  if (column.is_list && text.startsWith("[")) return JSON.parse(text);
  if (!column.is_list && !(column.may_be_list && text.includes("|"))) return one(text.trim());
  return text.split("|").map((item) => (item.trim() ? one(item.trim()) : null));
}

// A day that is held hour by hour. Only the hours that change are sent, and an emptied one is withdrawn.
export async function hourEditor(fact, doubted = []) {
  const { kind } = fact;
  const { hourly } = factKinds[kind];
  const cause = (await data("fields", { kind })).find(({ name }) => name === "cause");
  const hour = (n) => {
    const amount = numberInput(`h${n}`, fact[hourly]?.[n - 1], {
      class: doubted.includes(n) && "doubted",
    });
    const label = { "aria-label": `${fieldName("cause")}, ${t("hour_n", n)}` };
    const why = cause && select(`c${n}`, choices(cause), fact.cause?.[n - 1], label);
    return h("div", null, field(t("hour_n", n), amount), why);
  };
  const grid = h("div.fields.hourly", null, HOURS.map(hour));
  const scale = (places) => () => {
    for (const box of grid.querySelectorAll(doubted.length ? "input.doubted" : "input")) {
      const text = box.validity.valid && decimal(box.value);
      if (text && isDecimal(text)) box.value = typed(`${text}e${places}`);
    }
  };
  const read = (given) =>
    HOURS.flatMap((n) => {
      const [before, text] = [fact[hourly]?.[n - 1], given[`h${n}`]?.trim() ?? ""];
      const sameCause = !cause || !text || given[`c${n}`] === fact.cause?.[n - 1];
      if (text === typed(before) && sameCause) return [];
      const said = text ? { [hourly]: decimal(text), cause: given[`c${n}`] } : { void: true };
      return { kind, ...keyOf(fact), hour: n, ...said };
    });
  const tools = h(
    "div.tools",
    null,
    h("strong", null, fieldName(hourly)),
    h("span.note", null, t(doubted.length ? "form.scale_doubted" : "form.scale")),
    button(`÷ ${t("form.thousand")}`, scale(-3)),
    button(`× ${t("form.thousand")}`, scale(3)),
  );
  return {
    content: [tools, grid, h("p.note", null, `${t("form.number")} ${t("form.emptied")}`)],
    read,
  };
}
