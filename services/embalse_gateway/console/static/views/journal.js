// Entries as a table, for the overview and the settlement page.

import { h } from "../dom.js";
import { day, month } from "../format.js";
import * as part from "../parts.js";
import { explaining } from "../route.js";
import { t, term } from "../words.js";

const LEGS_SHOWN = 3;

const explanation = (id) => explaining("entry", { id });

function legs(entry, account, most) {
  const own = entry.legs.filter((leg) => !account || leg.account === account);
  const line = (leg) => [
    h("span", null, leg.account),
    part.figure(
      entry.result,
      [part.signed(leg.amount), ` ${entry.currency}`],
      explanation(entry.id),
    ),
  ];
  const rest = own.length - most;
  const more = rest > 0 && h("a.note", { href: explanation(entry.id) }, t("more_legs", rest));
  return h("div.legs", null, own.slice(0, most).map(line), more);
}

function about({ concept, result }) {
  const subject = result.plant ?? (result.month && month(result.month));
  return [term(concept), subject && h("span.note", null, ` · ${subject}`)];
}

export function journalTable(entries, account, most = LEGS_SHOWN) {
  const adjusts = (id) =>
    id &&
    h("div", null, h("a.badge.adjustment", { href: explanation(id) }, `${t("adjusts")} ${id}`));
  const columns = [
    part.textColumn(t("entry"), "id", (id) => h("a", { href: explanation(id) }, id)),
    part.textColumn(t("day"), "day", day),
    { title: t("concept"), cell: (entry) => [about(entry), adjusts(entry.adjusts)] },
    { title: t("legs"), numeric: true, cell: (entry) => legs(entry, account, most) },
  ];
  const rowClass = (entry) => entry.adjusts && "adjusting";
  return part.table(columns, entries, { empty: t("journal.none"), rowClass });
}
