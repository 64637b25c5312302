// What a comparison of closes and a what-if have in common.

import * as part from "../parts.js";
import { valueText } from "../values.js";
import { t, term } from "../words.js";

export function movesTable(moves, ...more) {
  const amount = (name) => ({
    title: t(`moves.${name}`),
    numeric: true,
    cell: (move) => [part.signed(move[name]), name === "change" && ` ${move.currency}`],
  });
  const columns = [
    part.textColumn(t("account"), "account"),
    part.textColumn(t("concept"), "concept", term),
    ...["change", "before", "after"].map(amount),
    ...more,
  ];
  return part.table(columns, moves, { empty: t("moves.none") });
}

export function rulesTable(rules) {
  const columns = [
    part.textColumn(t("parameters"), "parameter"),
    ...["before", "after"].map((name) => ({
      ...part.textColumn(t(`moves.${name}`), name, valueText),
      wraps: true,
    })),
  ];
  return rules.length > 0 && part.table(columns, rules);
}
