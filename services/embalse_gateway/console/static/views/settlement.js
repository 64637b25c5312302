import { all, get, Refused } from "../api.js";
import { choice, filtered, monthControl } from "../controls.js";
import { h } from "../dom.js";
import { day, month, number } from "../format.js";
import * as part from "../parts.js";
import { explaining, here } from "../route.js";
import { t, term } from "../words.js";
import { journalTable } from "./journal.js";

const AGENT = "agent:";
const ROWS = 10;

export async function settlement(route, context) {
  const account = context.agent ? AGENT + context.agent : route.account;
  const filters = { account, month: route.month };
  const [balances, entries, { closes }] = await Promise.all([
    all("balance"),
    get("journal", { ...filters, order: "desc", limit: ROWS, cursor: route.after_entry }),
    get("closes"),
  ]);
  const accounts = [...new Set(balances.map((balance) => balance.account))];
  const billed = account ?? largest(balances);
  const options = [["", t("all")], ...accounts.map((name) => [name, name])];
  const shownMonth = route.month ?? (await latestMonth(billed));
  const scope = [account, route.month && month(route.month)].filter(Boolean).join(" · ");
  return [
    part.heading(
      "settlement",
      !context.agent && choice(t("account"), "account", account, options),
      shownMonth && monthControl(shownMonth),
    ),
    balancesCard(balances, billed),
    await statementCard(billed, shownMonth, route, closes),
    part.card(
      {
        title: t("journal"),
        note: scope || t("journal.about"),
        tools: part.downloadButton("journal", filters),
        id: "journal",
      },
      journalTable(entries.items, account),
      part.pager("after_entry", route, entries),
    ),
  ];
}

function largest(balances) {
  const agents = balances.filter(({ account }) => account.startsWith(AGENT));
  return agents.sort((a, b) => Math.abs(b.amount) - Math.abs(a.amount))[0]?.account;
}

// The last entry may adjust an old month, so a few more are looked at.
export async function latestMonth(account) {
  const { items } = await get("journal", { account, order: "desc", limit: 50 });
  return items
    .map((entry) => entry.day.slice(0, 7))
    .sort()
    .at(-1);
}

function balancesCard(balances, chosen) {
  const pick = (account) => h("a", { href: here(filtered({ account })) }, account);
  const amount = (b) => part.figure(b, [part.signed(b.amount), ` ${b.currency}`]);
  const columns = [
    part.textColumn(t("account"), "account", pick),
    { title: t("balance"), numeric: true, cell: amount },
  ];
  const rowClass = (balance) => balance.account === chosen && "chosen";
  const tools = part.downloadButton("results/balance");
  return part.card(
    { title: t("balances"), note: t("balances.about"), tools, width: "half", id: "balances" },
    part.table(columns, balances, { rowClass }),
  );
}

async function statementCard(account, shownMonth, route, closes) {
  const about = { title: t("statement"), width: "half", id: "statement" };
  if (!account?.startsWith(AGENT) || !shownMonth) {
    return part.card(about, part.nothing(shownMonth && t("statement.choose")));
  }
  const versions = closes.filter((close) => close.month === shownMonth).map((c) => c.version);
  const version = versions.find((closed) => closed === route.version);
  const query = { agent: account.slice(AGENT.length), month: shownMonth, version };
  const statement = await get("statement", query).catch((error) => {
    if (error instanceof Refused && error.status === 404) return null;
    throw error;
  });
  if (!statement) return part.card(about, part.nothing());
  const options = [
    ["", t("statement.open")],
    ...versions.map((v) => [v, t("statement.closed", v)]),
  ];
  const tools = [
    versions.length > 0 && choice(t("version"), "version", version, options),
    ["csv", "xlsx"].map((format) => part.downloadButton("statement", query, format)),
  ];
  const title = `${t("statement")} · ${query.agent} · ${month(shownMonth)}`;
  const note = version ? t("statement.closed", version) : t("statement.open.about");
  return part.card(
    { ...about, title, note, tools },
    ["unposted", "held"].map(
      (what) =>
        statement[what] > 0 && h("p.notice", null, t(`statement.${what}`, number(statement[what]))),
    ),
    totals(statement, account),
    lines(statement),
  );
}

function totals(statement, account) {
  return statement.totals.map((total) => {
    const { currency } = total;
    const doubtful = statement.lines.find((l) => l.currency === currency && part.isProvisional(l));
    const sum = (field) => {
      const text = [part.signed(total[field]), ` ${currency}`];
      const source = (field !== "opening" && doubtful) || {};
      const value = part.figure(source, text, explaining("balance", { account, currency }));
      return h("div", null, h("dt.note", null, t(`statement.${field}`)), h("dd", null, value));
    };
    return h("dl.totals", null, ["opening", "amount", "closing"].map(sum));
  });
}

function lines(statement) {
  // A closed statement is explained by what was posted then, not by the result as it is now.
  const href = (line) =>
    statement.version
      ? explaining("entry", { id: line.entries.at(-1) })
      : explaining(line.kind, line.key);
  const detail = ({ key }) => [
    key.plant,
    key.hour && t("hour_n", key.hour),
    key.lot_day && t("lot_of", day(key.lot_day)),
  ];
  const concept = (line) => [
    term(line.concept),
    h(
      "span.note",
      null,
      detail(line).map((text) => text && ` · ${text}`),
      " ",
    ),
    line.entries.length > 1 && part.badge("adjustment", t("adjusted")),
  ];
  const amount = (line) =>
    part.figure(line, [part.signed(line.amount), ` ${line.currency}`], href(line));
  const columns = [
    part.textColumn(t("day"), "day", day),
    { title: t("concept"), cell: concept },
    { title: t("amount"), numeric: true, cell: amount },
  ];
  return part.table(columns, statement.lines, { empty: t("statement.empty") });
}
