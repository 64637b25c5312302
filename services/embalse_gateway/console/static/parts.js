// The pieces that every view is made of.

import { download, explanationOf } from "./api.js";
import { h } from "./dom.js";
import { isNegative, money, number, plain } from "./format.js";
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
  return h("section.card", { class: width, id, "data-key": id }, head, content);
}

// A column is {title, cell}. With `numeric` it is set to the right.
// A table that `stacks` puts the cells of a row one under another on a phone.
export function table(columns, rows, { empty, rowClass, stacks } = {}) {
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
  return h("div.scroll", { tabindex: 0 }, h("table", { class: stacks && "stacks" }, body));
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
export function pager(name, route, page, [first, next] = ["newest", "older"]) {
  if (!route[name] && !page.next) return null;
  return h(
    "div.pager",
    null,
    route[name] && h("a.button", { href: here({ [name]: null }) }, t(first)),
    page.next && h("a.button", { href: here({ [name]: page.next }) }, t(next)),
  );
}

// One page of a list that is all at hand, and its pager.
export function slice(name, route, rows, size) {
  const skip = Math.min(parseInt(route[name]) || 0, Math.max(rows.length - 1, 0));
  const to = (first, sign, label) =>
    h("a.button", { href: here({ [name]: first || null }), "aria-label": t(label) }, sign);
  const last = Math.min(skip + size, rows.length);
  const steps = h(
    "div.pager",
    null,
    h("span.note", null, t("range", skip + 1, last, number(rows.length))),
    skip > 0 && to(Math.max(skip - size, 0), "‹", "earlier"),
    last < rows.length && to(last, "›", "later"),
  );
  return [rows.slice(skip, last), (skip > 0 || rows.length > size) && steps];
}

let fading;

// A line at the foot of the window, which a screen reader reads out.
export function announce(text, seconds = 10) {
  const line = document.getElementById("outcome");
  line.textContent = text;
  clearTimeout(fading);
  if (seconds < Infinity) fading = setTimeout(() => (line.textContent = ""), seconds * 1000);
}

export const button = (text, onclick) => h("button", { type: "button", onclick }, text);

export const actionsColumn = (actions) => ({
  title: t("remedy"),
  cell: (row) => h("div.actions", null, actions(row)),
});

export const sourceText = (source) => Object.values(source).join(":");

export function save(path, fields, body) {
  announce(t("preparing"), Infinity);
  download(path, fields, body).then(
    () => announce(""),
    (error) => announce(error.message),
  );
}

export function downloadButton(path, fields, format = "csv", body = undefined) {
  const onclick = () => save(path, { ...fields, format }, body);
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

// `value` is [figure, unit].
export function tile(title, value, ...notes) {
  const shown = [value[0], " ", value[1] && h("small", null, value[1])];
  const lines = notes.map((note) => note && h("p.note", null, note));
  return h("section.card.tile", null, h("h2", null, title), h("p.value", null, shown), lines);
}
