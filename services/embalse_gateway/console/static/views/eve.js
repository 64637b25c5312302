import { all, data, explanationOf, newest } from "../api.js";
import { colour } from "../charts/canvas.js";
import { chart, SERIES, seriesColour, trace } from "../charts/series.js";
import { choice, filtered, periodControls } from "../controls.js";
import { h } from "../dom.js";
import { day, daysFrom, money, month, plain } from "../format.js";
import * as part from "../parts.js";
import { here } from "../route.js";
import { t, term } from "../words.js";

const GWH = 6;
const ROWS = 10;

export async function eve(route) {
  const days = route.days ?? 90;
  const balances = await data("eve", { days, to: route.to });
  if (!balances) {
    const controls = route.to && periodControls(days, route.to);
    return [
      part.heading("eve", controls),
      part.card({ title: t("eve.balances") }, part.nothing(t("eve.none"))),
    ];
  }
  const plants = balances.closing.map((balance) => balance.plant);
  const period = { from: balances.from, to: balances.to };
  const stored = route.plant ?? largest(balances)[0];
  const sales = { plant: route.plant, to: period.to, limit: ROWS };
  const drawn = { ...sales, plant: route.lot_plant ?? route.plant, lot_day: route.lot };
  const [storage, lots, deliveries, months] = await Promise.all([
    all("eve_storage", { plant: stored, ...period }),
    newest("eve_lot", { ...sales, cursor: route.after_lot }),
    newest("eve_delivery", { ...drawn, cursor: route.after_delivery }),
    newest("eve_month", { limit: 12, cursor: route.after_month }),
  ]);
  const options = [["", t("all")], ...plants.map((plant) => [plant, plant])];
  return [
    part.heading(
      "eve",
      choice(t("plant"), "plant", route.plant, options),
      periodControls(days, period.to),
    ),
    part.card({ title: t("eve.balances"), width: "half" }, balanceChart(balances, route.plant)),
    part.card({ title: t("eve.storage", stored), width: "half" }, storageChart(storage)),
    part.card({ title: t("eve.closing", day(period.to)), width: "third" }, closingTable(balances)),
    lotsCard(route, lots),
    deliveriesCard(route, deliveries, drawn),
    monthsCard(route, months),
  ];
}

// The plants, by the most EVE that each held.
function largest({ opening, moves }) {
  const balances = [...opening, ...moves].sort((a, b) => b.kwh - a.kwh);
  return [...new Set(balances.map((balance) => balance.plant))];
}

export function balanceChart(balances, only) {
  const days = daysFrom(balances.from, balances.to);
  const moves = [...balances.opening, ...balances.moves];
  const first = days.findIndex((x) => moves.some((move) => move.day <= x));
  const bars = largest(balances).map((plant, at) => {
    const own = moves.filter((move) => move.plant === plant);
    const points = days.slice(Math.max(first, 0)).flatMap((x) => {
      const balance = own.findLast((move) => move.day <= x);
      return balance ? [point(balance, "kwh", x)] : [];
    });
    const style = { bars: true, shift: GWH, legend: at < SERIES || plant === only };
    const bar = trace(plant, points, at < SERIES ? seriesColour(at) : colour("series-rest"), style);
    return !only || plant === only ? [bar] : [];
  });
  return chart(t("eve.balances"), bars.flat(), { unit: "GWh" });
}

const point = (result, field, x = result.day) => ({
  x,
  y: result[field],
  label: `${day(x)} · ${plain(result[field])} kWh`,
  href: explanationOf(result),
  provisional: part.isProvisional(result),
});

function storageChart(storage) {
  if (!storage.length) return part.nothing();
  const line = (label, field, tint, style) =>
    trace(
      t(label),
      storage.map((s) => point(s, field)),
      colour(tint),
      { shift: GWH, legend: true, ...style },
    );
  const limit = (dash) => ({ steps: true, dash });
  const traces = [
    line("eve.level", "level_kwh", "accent"),
    line("eve.net_level", "net_level_kwh", "series-1", { fill: colour("fill") }),
    line("eve.npv", "npv_kwh", "muted", limit("dot")),
    line("eve.nep", "nep_kwh", "bad", limit("dash")),
  ];
  return chart(t("eve.level"), traces, { unit: "GWh" });
}

const plantColumn = () =>
  part.textColumn(t("plant"), "plant", (plant) =>
    h("a", { href: here(filtered({ plant })) }, plant),
  );

function closingTable({ closing }) {
  const columns = [plantColumn(), part.figureColumn("kWh", "kwh")];
  return part.table(
    columns,
    closing.toSorted((a, b) => b.kwh - a.kwh),
  );
}

function lotsCard(route, lots) {
  const open = (lot) => here({ lot_plant: lot.plant, lot: lot.day, after_delivery: null });
  const columns = [
    part.textColumn(t("eve.sold_on"), "day", day),
    plantColumn(),
    part.figureColumn("kWh", "kwh"),
    part.figureColumn("COP/kWh", "cop_per_kwh"),
    part.textColumn(t("source"), "source", term),
    { title: t("eve.deliveries"), cell: (lot) => h("a", { href: open(lot) }, `${t("eve.deliveries")} ↓`) },
  ];
  const rowClass = (lot) => lot.plant === route.lot_plant && lot.day === route.lot && "chosen";
  const tools = part.downloadButton("results/eve_lot", { plant: route.plant });
  return part.card(
    { title: t("eve.lots"), tools, width: "two-thirds" },
    part.table(columns, lots.items, { rowClass }),
    part.pager("after_lot", route, lots),
  );
}

function deliveriesCard(route, deliveries, { plant, lot_day }) {
  const columns = [
    part.textColumn(t("day"), "day", day),
    plantColumn(),
    part.textColumn(t("eve.lot"), "lot_day", day),
    part.figureColumn("kWh", "kwh"),
    part.figureColumn(t("eve.interest_days"), "interest_days"),
    part.figureColumn(t("eve.commitment"), "commitment_cop", money),
    part.figureColumn(t("eve.market"), "market_cop", money),
    part.figureColumn("ΔPEVE", "delta_cop", part.signed),
  ];
  const every = here({ lot: null, lot_plant: null, after_delivery: null });
  const tools = [
    lot_day && h("a.button", { href: every }, `${plant} · ${t("lot_of", day(lot_day))} ✕`),
    part.downloadButton("results/eve_delivery", { plant, lot_day }),
  ];
  return part.card(
    { title: t("eve.deliveries"), note: t("in_cop"), tools, id: "deliveries" },
    part.table(columns, deliveries.items),
    part.pager("after_delivery", route, deliveries),
  );
}

function monthsCard(route, months) {
  const amounts = ["opening_carry_cop", "interest_cop", "delta_cop", "charged_cop", "carry_cop"];
  const columns = [
    part.textColumn(t("month"), "month", month),
    ...amounts.map((field) => part.figureColumn(t(`eve.${field}`), field, part.signed)),
  ];
  return part.card(
    { title: t("eve.months"), note: t("in_cop"), tools: part.downloadButton("results/eve_month") },
    part.table(columns, months.items),
    part.pager("after_month", route, months),
  );
}
