// One fact: the value that holds, and every version that was sent, with its source.

import { factAt, factKinds } from "./api.js";
import { h } from "./dom.js";
import { plain } from "./format.js";
import { badge, button, nothing } from "./parts.js";
import { correct, withdraw } from "./remedies.js";
import { fieldText, valuesOf, valueText } from "./values.js";
import { fieldName, t, term } from "./words.js";

export function versionLine({ version, revision, source, stated, holds }) {
  const about = [version, t("revision", revision), source, !holds && t("replaced")];
  return h(
    "div.version",
    { class: !holds && "replaced" },
    h("p", null, stated ? valueText(stated) : t("withdrawn")),
    h("p.note", null, about.filter(Boolean).join(" · ")),
  );
}

export const standing = (fact) => [
  fact.held && badge("risk", term("held")),
  fact.withdrawn && badge("", t("withdrawn")),
];

export async function factPanel(kind, key, { agent }) {
  const fact = await factAt(kind, key);
  if (!fact) return nothing(t("inputs.no_such_fact"));
  const { hourly } = factKinds[kind];
  const pair = (name, text) => h("div", null, h("dt.note", null, name), h("dd", null, text));
  const hours = fact[hourly]?.map((value, at) => pair(t("hour_n", at + 1), plain(value)));
  const others = Object.entries(valuesOf(fact))
    .filter(([name, value]) => name !== hourly && value != null && value.length !== 0)
    .map(([name, value]) => pair(fieldName(name), fieldText(name, value)));
  const section = (title, content) => h("section", null, h("h3", null, title), content);
  const remedies = !agent && [
    button(t("remedy.correct"), () => correct(kind, key)),
    !fact.withdrawn && button(t("remedy.withdraw"), () => withdraw(kind, key)),
  ];
  return [
    h("div.tools", null, standing(fact), kind !== "close" && remedies),
    hours && section(fieldName(hourly), h("dl.hours", null, hours)),
    others.length > 0 && h("dl.pairs", null, others),
    section(t("inputs.versions"), fact.versions.toReversed().map(versionLine)),
  ];
}
