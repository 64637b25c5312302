// The panel that explains a result or an entry, one level at a time, down to a fact's history.

import { get, historyOf, Refused } from "./api.js";
import { h, render } from "./dom.js";
import { day, number } from "./format.js";
import { factPanel, versionLine } from "./history.js";
import { badge, figure, signed, table, textColumn } from "./parts.js";
import { current, explaining, go } from "./route.js";
import { keyText, valueText } from "./values.js";
import { t, term } from "./words.js";

const INPUTS_SHOWN = 31;

const panel = document.getElementById("explanation");
const close = () => current().explain && go({ explain: null });
panel.addEventListener("close", () => panel.open || close());
panel.addEventListener("click", (event) => event.target === panel && close());

export async function showExplanation({ explain }, context) {
  if (!explain) return panel.close();
  const [, isFact, kind, query] = /^(fact:)?([^?]*)\??(.*)$/s.exec(explain);
  const key = Object.fromEntries(new URLSearchParams(query));
  let content;
  try {
    content = await (isFact ? factPanel(kind, key, context) : explanation(kind, key));
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    content = h("p.nothing", { role: "alert" }, error.message);
  }
  if (explain !== current().explain) return;
  const title = h("h2", { id: "explanation-title" }, term(kind), h("small", null, keyText(key)));
  const button = h("button", { type: "button", onclick: close, "aria-label": t("close") }, "✕");
  render(panel, h("article", { "data-key": explain }, h("header", null, title, button), content));
  if (!panel.open) panel.showModal();
}

async function explanation(kind, key) {
  const bounds = { depth: 1, breadth: INPUTS_SHOWN };
  const tree = await get(`explain/${encodeURIComponent(kind)}`, { ...key, ...bounds });
  return kind === "entry" ? entry(tree) : result(tree);
}

const section = (title, items, tag = "ul") =>
  items.length > 0 && h("section", null, h("h3", null, title), h(tag, null, items));

const item = (...content) => h("li", null, content);

const steps = (title, lines) =>
  section(
    title,
    lines.map((line) => item(line)),
    "ol.steps",
  );

function entry(tree) {
  const earlier =
    tree.adjusts && h("a", { href: explaining("entry", { id: tree.adjusts }) }, tree.adjusts);
  const about = `${term(tree.concept)} · ${day(tree.day)} `;
  const source = tree.result && `${term(tree.result.kind)} · ${keyText(tree.result.key)}`;
  return [
    h("p", null, about, earlier && badge("adjustment", [`${t("adjusts")} `, earlier])),
    steps(t("legs"), tree.steps),
    tree.result && [h("h2.source", null, source), result(tree.result)],
  ];
}

function result(node) {
  const stamp = `${t("revision", node.result.revision)} · ${node.article}`;
  const cited = (name, about, cites) => item(name, h("p.note", null, `${about} (${cites})`));
  const code = (text) => h("code", null, text);
  return [
    h("p.stamp", null, badge(node.status, term(node.status)), stamp),
    node.notes.map((note) => h("p.notice", null, note)),
    section(
      t("missing"),
      node.missing.map((text) => item(text)),
      "ul.notice",
    ),
    steps(t("calculation"), node.steps),
    section(
      t("inputs_used"),
      (node.inputs ?? []).filter((g) => g.count || g.withheld).map(inputs),
      "div",
    ),
    section(
      t("parameters"),
      node.parameters.map((p) =>
        cited([code(p.name), ` = ${valueText(p.value)}`], p.about, p.cites),
      ),
    ),
    section(
      t("assumptions"),
      node.assumptions.map((a) =>
        cited([code(a.name), badge("", term(a.nature))], a.about, a.cites),
      ),
    ),
    node.entries?.length > 0 &&
      section(counted(t("journal"), node.entries, node.entry_count), [posted(node.entries)], "div"),
  ];
}

const counted = (title, shown, count) =>
  `${title} · ${shown.length < count ? t("last_of", shown.length, number(count)) : count}`;

function inputs(group) {
  const shown = [...group.results.map(resultInput), ...group.facts.map(factInput)];
  return h(
    "details",
    { open: group.count === 1 },
    h("summary", null, counted(term(group.kind), shown, group.count)),
    h("ul", null, shown, group.withheld && item(h("p.note", null, t("withheld")))),
  );
}

const resultInput = (node) =>
  item(figure(node.result, keyText(node.key)), h("p.note", null, node.steps.at(-1)));

const factInput = ({ kind, key, versions }) =>
  item(h("a", { href: historyOf(kind, key) }, keyText(key)), versions.map(versionLine));

function posted(entries) {
  const legs = entries
    .toReversed()
    .flatMap((line) => line.legs.map((leg) => ({ ...line, ...leg })));
  const link = (id) => h("a", { href: explaining("entry", { id }) }, id);
  const amount = {
    title: t("amount"),
    numeric: true,
    cell: (leg) => [signed(leg.amount), ` ${leg.currency}`],
  };
  return table(
    [textColumn(t("entry"), "id", link), textColumn(t("account"), "account"), amount],
    legs,
  );
}
