import { all, data, get, latest } from "../api.js";
import { h } from "../dom.js";
import { addDays, day, daysBetween, money, month, number, plain } from "../format.js";
import * as part from "../parts.js";
import { address } from "../route.js";
import { t, term } from "../words.js";
import { conditionTile } from "./condition.js";
import { balanceChart } from "./eve.js";
import { journalTable } from "./journal.js";
import { flowChart, reason } from "./link.js";
import { marketCards, marketTiles } from "./market.js";
import { sourcesCard } from "./sources.js";

const DAILY_FACTS = [
  "metering",
  "availability",
  "offer",
  "spot_price",
  "demand",
  "reservoir_level",
];
const FINDINGS_COUNTED = 20;
const LATE_AFTER_DAYS = 5;

export async function overview(route, context) {
  const [market, condition, balances, carried, flow, entries, findings] = await Promise.all([
    data("overview"),
    conditionTile(),
    data("eve", { days: 60 }),
    latest("eve_month"),
    latest("link_flow"),
    get("journal", { order: "desc", limit: 5 }),
    context.agent && get("results/finding", { limit: FINDINGS_COUNTED }),
  ]);
  const needs = attention(context, market.absent, findings);
  if (!Object.keys(context.latest_days).length && !entries.items.length) {
    return [part.heading("overview"), await welcome(context), needs];
  }
  const flows = flow ? await all("link_flow", { from: addDays(flow.day, -6) }) : [];
  const more = (page) => h("a", { href: address({ page }) }, `${t(page)} →`);
  const half = (title, page) => ({ title: t(title), tools: more(page), width: "half" });
  const tiles = [
    condition,
    balances && eveTile(balances, context),
    carried && carryTile(carried),
    flow && linkTile(flow),
    marketTiles(market, context),
  ];
  return [
    part.heading("overview"),
    tiles.flat().some(Boolean) && h("div.tiles", null, tiles),
    needs,
    h(
      "div.halves",
      null,
      balances && part.card(half("eve.balances", "eve"), balanceChart(balances)),
      flow && part.card(half("link.flow", "link"), flowChart(flows)),
      marketCards(market, context),
      part.card(half("overview.freshness", "coverage"), freshness(context.latest_days)),
    ),
    entries.items.length > 0 &&
      part.card(
        { title: t("overview.entries"), tools: more("settlement") },
        journalTable(entries.items, null, 1),
      ),
  ];
}

function attention({ rejections, counts }, absent, findings) {
  const link = (tone, label, count, href = "#/quality") =>
    count > 0 && h("a.badge", { class: tone, href }, `${label}: ${number(count)}`);
  const gap = ({ kind, subjects, day }) =>
    link(
      "vigilance",
      t("overview.absent", term(kind)),
      subjects,
      address({ page: "coverage", kind, month: day.slice(0, 7) }),
    );
  const own = findings?.items && link("vigilance", term("finding"), findings.items.length);
  if (own && findings.next) own.append("+");
  const links = [
    link("risk", t("quality.faults"), counts?.fault?.final),
    own || link("vigilance", term("finding"), counts?.finding?.final),
    link("vigilance", t("quality.waiting"), counts?.waiting?.provisional),
    link("vigilance", t("rejections"), rejections),
    ...absent.map(gap),
  ].filter(Boolean);
  const about = { title: t("overview.attention"), id: "attention" };
  return links.length > 0 && part.card(about, h("div.tools", null, links));
}

async function welcome(context) {
  if (context.agent) return part.card({ title: t("welcome"), note: t("welcome.agent") });
  const plants = await get("facts/plant", { limit: 1 });
  const tools = h("a.button.primary", { href: "#/load" }, t("load"));
  return [
    part.card({ title: t("welcome"), note: t("welcome.about"), tools }),
    sourcesCard(context, plants.items.length > 0),
  ];
}

function eveTile(balances, { agent }) {
  const title = t(agent ? "overview.own_eve" : "overview.eve");
  const total = balances.total_kwh;
  const doubtful = balances.closing.find(part.isProvisional) ?? {};
  // It is a sum, so its explanation is the list of its terms.
  const value = part.figure(doubtful, number(total, { shift: 6, places: 2 }), "#/eve");
  return part.tile(
    title,
    [value, "GWh"],
    `${plain(total)} kWh`,
    t("overview.last_move", day(balances.to)),
  );
}

function carryTile(carried) {
  const title = t("overview.carry");
  const value = part.figure(carried, number(carried.carry_cop, { shift: 6, places: 1 }));
  const exact = `${money(carried.carry_cop)} COP`;
  return part.tile(title, [value, t("million_cop")], exact, t("closing_of", month(carried.month)));
}

function linkTile(flow) {
  const title = t("overview.link");
  const value = [part.figure(flow, plain(flow.mw)), "MW"];
  const when = `${day(flow.day)}, ${t("hour_n", flow.hour)}`;
  return part.tile(title, value, flow.direction && term(flow.direction), reason(flow), when);
}

// Against the latest metering and not the clock, so that a past period reads sensibly too.
function freshness(latestDays) {
  const usual = DAILY_FACTS.filter((kind) => latestDays[kind]);
  const kinds = usual.length ? usual : Object.keys(latestDays);
  const head = latestDays.metering ?? latestDays[kinds[0]];
  const behind = (kind) => {
    const days = daysBetween(latestDays[kind], head);
    return days > 0 && part.badge(days > LATE_AFTER_DAYS && "vigilance", `−${number(days)} d`);
  };
  const columns = [
    { title: t("facts"), cell: term },
    {
      title: t("overview.until"),
      numeric: true,
      cell: (k) => [behind(k), " ", day(latestDays[k])],
    },
  ];
  return part.table(columns, kinds);
}
