// The pieces that every view is made of.

import { download, explanationOf } from "./api.js";
import { h } from "./dom.js";
import { isNegative, money, plain, UNKNOWN } from "./format.js";
import { here } from "./route.js";
import { t, term } from "./words.js";

export const isProvisional = (result) => result?.status === "provisional";

// A figure of a result. It links to the explanation, and shows whether it is provisional.
export function figure(result, text, href = explanationOf(result)) {
  const lacks = result.missing?.length ? `: ${result.missing.slice(0, 3).join("; ")}` : "";
  const title = isProvisional(result) ? `${term("provisional")}${lacks}` : t("explain");
  return h("a.figure", { href, title, class: isProvisional(result) && "provisional" }, text);
}

export const signed = (amount) =>
  h("span", { class: isNegative(amount) && "negative" }, money(amount));

export const badge = (tone, text) => h("span.badge", { class: tone }, text);

export const nothing = (text = t("nothing")) => h("p.nothing", null, text);

export function card({ title, note, tools, width = "full", id }, ...content) {
  const heading = h("div", null, h("h2", null, title), note && h("p.note", null, note));
  const head = h("header", null, heading, tools && h("div.tools", null, tools));
  return h("section.card", { class: width, id }, head, content);
}

// A column is {title, cell}. With `numeric` it is set to the right.
export function table(columns, rows, { empty, rowClass } = {}) {
  if (!rows.length) return nothing(empty);
  const style = (column) => ({ class: column.numeric ? "numeric" : column.wraps && "wraps" });
  const head = columns.map((column) => h("th", { scope: "col", ...style(column) }, column.title));
  const line = (row) =>
    h(
      "tr",
      { class: rowClass?.(row) },
      columns.map((column) => h("td", style(column), column.cell(row))),
    );
  const body = [h("thead", null, h("tr", null, head)), h("tbody", null, rows.map(line))];
  return h("div.scroll", { tabindex: 0 }, h("table", null, body));
}

export const textColumn = (title, field, show = String) => ({
  title,
  cell: (row) => show(row[field]),
});

export const figureColumn = (title, field, show = plain) => ({
  title,
  numeric: true,
  cell: (result) => figure(result, show(result[field])),
});

// `name` is the field of the address that holds this list's cursor.
export function pager(name, route, page) {
  if (!route[name] && !page.next) return null;
  return h(
    "nav.pager",
    null,
    route[name] && h("a.button", { href: here({ [name]: null }) }, t("newest")),
    page.next && h("a.button", { href: here({ [name]: page.next }) }, t("older")),
  );
}

export function downloadButton(path, fields, format = "csv") {
  const onclick = () => download(path, { ...fields, format }).catch((e) => alert(e.message));
  return h(
    "button",
    { type: "button", onclick, title: t("download") },
    `↓ ${format.toUpperCase()}`,
  );
}

export const heading = (page, ...controls) =>
  h(
    "header.heading",
    null,
    h("div", null, h("h1", null, t(page)), h("p.note", null, t(`${page}.about`))),
    h("div.tools", null, controls),
  );

// `value` is [figure, unit], or null when there is none.
export function tile(title, value, ...notes) {
  const shown = value ? [value[0], " ", h("small", null, value[1])] : UNKNOWN;
  const lines = notes.map((note) => note && h("p.note", null, note));
  return h(
    "section.card.tile.quarter",
    null,
    h("h2", null, title),
    h("p.value", null, shown),
    lines,
  );
}
