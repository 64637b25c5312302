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

const DAILY_FACTS = [
  "metering",
  "availability",
  "offer",
  "spot_price",
  "demand",
  "reservoir_level",
];
const LATE_AFTER_DAYS = 5;

export async function overview(route, context) {
  const [condition, balances, carried, flow, entries] = await Promise.all([
    conditionTile(),
    data("eve", { days: 60 }),
    latest("eve_month"),
    latest("link_flow"),
    get("journal", { order: "desc", limit: 5 }),
  ]);
  const flows = flow ? await all("link_flow", { from: addDays(flow.day, -6) }) : [];
  const more = (page) => h("a", { href: address({ page }) }, `${t(page)} →`);
  const half = (title, page) => ({ title: t(title), tools: more(page), width: "half" });
  return [
    part.heading("overview", warnings(context)),
    !Object.keys(context.latest_days).length && !context.agent && welcome(),
    condition,
    eveTile(balances, context),
    carryTile(carried),
    linkTile(flow),
    part.card(
      half("eve.balances", "eve"),
      balances ? balanceChart(balances) : part.nothing(t("eve.none")),
    ),
    part.card(half("link.flow", "link"), flowChart(flows, 300)),
    part.card(
      { title: t("overview.entries"), tools: more("settlement"), width: "two-thirds" },
      journalTable(entries.items, null, 1),
    ),
    part.card(
      { title: t("overview.freshness"), tools: more("quality"), width: "third" },
      freshness(context.latest_days),
    ),
  ];
}

function warnings({ rejections, counts }) {
  const link = (tone, label, count) =>
    count > 0 && h("a.badge", { class: tone, href: "#/quality" }, `${label}: ${number(count)}`);
  return [
    link("risk", t("quality.faults"), counts?.fault?.final),
    link("vigilance", term("finding"), counts?.finding?.final),
    link("vigilance", t("quality.waiting"), counts?.waiting?.provisional),
    link("vigilance", t("rejections"), rejections),
  ];
}

const welcome = () =>
  part.card(
    { title: t("welcome"), note: t("welcome.about"), width: "welcome" },
    h("pre", null, `embalse load ${t("welcome.files")}\nembalse demo --live --port 8081`),
  );

function eveTile(balances, { agent }) {
  const title = t(agent ? "overview.own_eve" : "overview.eve");
  if (!balances) return part.tile(title, null, t("eve.none"));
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
  if (!carried) return part.tile(title, null, t("overview.no_carry"));
  const value = part.figure(carried, number(carried.carry_cop, { shift: 6, places: 1 }));
  const exact = `${money(carried.carry_cop)} COP`;
  return part.tile(title, [value, t("million_cop")], exact, t("closing_of", month(carried.month)));
}

function linkTile(flow) {
  const title = t("overview.link");
  if (!flow) return part.tile(title, null, t("link.none"));
  const value = [part.figure(flow, plain(flow.mw)), "MW"];
  const when = `${day(flow.day)}, ${t("hour_n", flow.hour)}`;
  return part.tile(title, value, flow.direction && term(flow.direction), reason(flow), when);
}

// Against the latest metering and not the clock, so that a past period reads sensibly too.
function freshness(latestDays) {
  const kinds = DAILY_FACTS.filter((kind) => latestDays[kind]);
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
