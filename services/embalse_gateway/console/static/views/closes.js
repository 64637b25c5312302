import { get, historyOf, post } from "../api.js";
import { choice, monthControl } from "../controls.js";
import { h } from "../dom.js";
import { month, number } from "../format.js";
import { ask, field, select, Task } from "../forms.js";
import * as part from "../parts.js";
import { address } from "../route.js";
import { keyText, valueText } from "../values.js";
import { t, term } from "../words.js";
import { movesTable, rulesTable } from "./moves.js";
import { latestMonth } from "./settlement.js";

const EARLY_VERSIONS = ["TX1", "TX2", "TXR", "TXF"];
const LATER_VERSIONS = 20;
const FACTS_SHOWN = 100;

// A comparison looks at every fact held, so it is made when asked for and not at each update.
const comparing = new Task();

export async function closes(route, context) {
  const { closes: all } = await get("closes");
  const latestDay = Object.values(context.latest_days).sort().at(-1);
  const shown = route.month ?? (await latestMonth()) ?? latestDay?.slice(0, 7);
  if (!shown)
    return [part.heading("closes"), part.card({ title: t("closes.list") }, part.nothing())];
  const versions = all.filter((close) => close.month === shown).map((close) => close.version);
  const closing = h(
    "button.primary",
    { type: "button", onclick: () => close(shown, versions) },
    t("closes.close", month(shown)),
  );
  return [
    part.heading("closes", monthControl(shown), !context.agent && closing),
    comparison(shown, versions, route),
    listCard(all, shown),
  ];
}

function close(shown, closed) {
  const later = Array.from({ length: LATER_VERSIONS }, (_, at) => `TX${at + 3}`);
  const order = [...EARLY_VERSIONS, ...later];
  const open = order.filter((version) => !closed.includes(version));
  const next = order[order.indexOf(closed.at(-1)) + 1];
  const versions = field(
    t("version"),
    select(
      "version",
      open.map((v) => [v, v]),
      next,
    ),
  );
  const title = t("closes.close", month(shown));
  ask({ title, about: t("closes.close.about"), confirm: title }, versions, async ({ version }) => {
    const made = await post("closes", { month: shown, version });
    const doubts =
      made.provisional_entries > 0 && t("closes.provisional", number(made.provisional_entries));
    return [t("closes.closed", month(shown), version), doubts].filter(Boolean).join(" ");
  });
}

function listCard(all, shown) {
  const pick = (text) => h("a", { href: address({ page: "closes", month: text }) }, month(text));
  const statements = ({ month, version }) =>
    h("a", { href: address({ page: "settlement", month, version }) }, `${t("statement")} →`);
  const columns = [
    part.textColumn(t("month"), "month", pick),
    part.textColumn(t("version"), "version"),
    { ...part.textColumn(t("closes.entries"), "position", number), numeric: true },
    {
      ...part.textColumn(t("closes.provisional_entries"), "provisional_entries", number),
      numeric: true,
    },
    { title: t("settlement"), cell: statements },
  ];
  const rowClass = (one) => one.month === shown && "chosen";
  return part.card(
    { title: t("closes.list"), id: "closed" },
    part.table(columns, all.toReversed(), { empty: t("closes.none"), rowClass }),
  );
}

// By default the last two closes, or the only one against the open books.
function comparison(shown, versions, route) {
  const about = { title: `${t("closes.compare")} · ${month(shown)}`, id: "comparison" };
  if (!versions.length) return part.card(about, part.nothing(t("closes.open")));
  const before = versions.includes(route.before) ? route.before : (versions.at(-2) ?? versions[0]);
  const later = [...versions.slice(versions.indexOf(before) + 1), "open"];
  const after = later.includes(route.after) ? route.after : later[0];
  const query = { month: shown, before, after: after === "open" ? null : after };
  const compare = () => comparing.run(async () => ({ query, diff: await get("diff", query) }));
  const option = (v) => [v, v === "open" ? t("statement.open") : v];
  const tools = [
    choice(t("moves.before"), "before", before, versions.map(option)),
    choice(t("moves.after"), "after", after, later.map(option)),
    part.button(t("closes.run"), compare),
  ];
  const ofThese = (answer) =>
    JSON.stringify(answer.query) === JSON.stringify(query) && moved(answer);
  return part.card({ ...about, note: t("closes.compare.about"), tools }, comparing.show(ofThese));
}

function moved({ query, diff }) {
  const causes = ({ facts, parameters, withheld }) =>
    [
      facts.length > 0 &&
        t("closes.facts", facts.slice(0, 10).join(", ") + (facts.length > 10 ? "…" : "")),
      ...parameters,
      withheld && t("closes.withheld"),
    ]
      .filter(Boolean)
      .join("; ") || t("closes.untraced");
  return [
    h(
      "div.tools",
      null,
      part.downloadButton("diff", query, "xlsx"),
      h("span.note", null, t("balances.about")),
    ),
    movesTable(diff.moves, { title: t("closes.cause"), wraps: true, cell: causes }),
    rulesTable(diff.rules),
    factsTable(t("closes.changed"), diff.facts, diff.facts.length),
    factsTable(t("closes.others"), diff.other_facts, diff.other_fact_count),
  ];
}

function factsTable(title, facts, count) {
  const said = ({ stated, hours }) => {
    const own = ([name, value]) => [
      name,
      hours.length && value?.length === 24 && Array.isArray(value)
        ? hours.map((n) => value[n - 1])
        : value,
    ];
    return stated ? valueText(Object.fromEntries(Object.entries(stated).map(own))) : t("withdrawn");
  };
  const side = (name) => ({
    title: t(`moves.${name}`),
    wraps: true,
    cell: (fact) => fact[name].map(said).join("; ") || "—",
  });
  const link = ({ kind, key }) =>
    h("a", { href: historyOf(kind, key) }, `${term(kind)} · ${keyText(key)}`);
  const columns = [
    part.textColumn("#", "number"),
    { title: t("facts"), wraps: true, cell: link },
    side("before"),
    side("after"),
    {
      title: t("source"),
      wraps: true,
      cell: ({ after }) => after.map((one) => one.source).join("; "),
    },
  ];
  const shown = facts.slice(0, FACTS_SHOWN);
  const cut = shown.length < count ? ` · ${t("first_of", shown.length, number(count))}` : "";
  return count > 0 && [h("h3", null, title + cut), part.table(columns, shown)];
}
