// The overview's part for an ordinary month: prices, storage, outages and losses.

import { explanationOf, historyOf } from "../api.js";
import { chart, seriesColour, trace } from "../charts/series.js";
import { h } from "../dom.js";
import { day, daysFrom, number } from "../format.js";
import * as part from "../parts.js";
import { address } from "../route.js";
import { t } from "../words.js";

const GWH = { shift: 6, places: 1 };
const COP = { places: 2 };

const browsing = (kind, to) => address({ page: "inputs", kind, to });
const more = (href, page) => h("a", { href }, `${t(page)} →`);
const partly = ({ partial }) => ({ status: partial && "provisional" });

export function marketTiles({ spot, pbp, storage, worst }, { agent }) {
  const [price, peak, level, index] = [spot.at(-1), pbp.at(-1), storage.at(-1), worst[0]];
  const sum = (point, kind, format) =>
    part.figure(partly(point), number(point.value, format), browsing(kind, point.day));
  return [
    price &&
      part.tile(t("market.spot"), [sum(price, "spot_price", COP), "COP/kWh"], day(price.day)),
    peak &&
      part.tile(
        t("market.pbp"),
        [part.figure(peak, number(peak.pbp, COP)), "COP/kWh"],
        day(peak.day),
      ),
    level &&
      part.tile(
        t(agent ? "market.own_storage" : "market.storage"),
        [sum(level, "reservoir_level", GWH), "GWh"],
        day(level.day),
      ),
    index &&
      part.tile(
        t("market.worst"),
        [part.figure(index, number(index.ihdia))],
        `${index.plant} · ${day(index.day)}`,
      ),
  ];
}

// A day with no value breaks the line.
function line(name, rows, point, at, style) {
  const byDay = new Map(rows.map((row) => [row.day, row]));
  const points = daysFrom(rows[0].day, rows.at(-1).day).map((x) => ({
    x,
    ...(byDay.has(x) && point(byDay.get(x))),
  }));
  return trace(name, points, seriesColour(at), style);
}

const summed = (format, unit, href) => (row) => ({
  y: row.value,
  label: `${day(row.day)} · ${number(row.value, format)} ${unit}`,
  href: href(row.day),
  provisional: row.partial,
});

export function marketCards({ spot, pbp, storage, losses, worst }, { agent }) {
  const card = (title, note, tools, content) =>
    part.card({ title, note, tools, width: "half" }, content);
  const ofDay = (kind) => (text) => historyOf(kind, { day: text });
  const peak = (row) => ({
    y: row.pbp,
    label: `${day(row.day)} · ${number(row.pbp, COP)} COP/kWh`,
    href: explanationOf(row),
    provisional: part.isProvisional(row),
  });
  const prices = [
    spot.length > 0 &&
      line(t("market.spot"), spot, summed(COP, "COP/kWh", ofDay("spot_price")), 0, {
        legend: true,
      }),
    pbp.length > 0 && line("PBP", pbp, peak, 1, { legend: true }),
  ].filter(Boolean);
  const energy = (kind, title, rows, href, style) => {
    const drawn = line(title, rows, summed(GWH, "GWh", href), kind === "losses" ? 3 : 2, {
      shift: 6,
      ...style,
    });
    const plot = chart(title, [drawn], { unit: "GWh", height: 260 });
    return card(title, t("market.sum.about"), more(browsing(kind), "facts"), plot);
  };
  const stored = t(agent ? "market.own_storage" : "market.storage");
  return [
    prices.length > 0 &&
      card(
        t("market.prices"),
        t(pbp.length ? "market.prices.about" : "market.no_pbp"),
        more(browsing("spot_price"), "facts"),
        chart(t("market.prices"), prices, { unit: "COP/kWh", height: 260 }),
      ),
    storage.length > 0 &&
      energy("reservoir_level", stored, storage, (to) => browsing("reservoir_level", to)),
    worst.length > 0 &&
      card(
        t("market.worst_plants"),
        null,
        more("#/availability", "availability"),
        worstTable(worst),
      ),
    losses.length > 0 &&
      energy("losses", t("market.losses"), losses, ofDay("losses"), { bars: true }),
  ];
}

function worstTable(indices) {
  const columns = [
    { ...part.textColumn(t("plant"), "plant"), wraps: true },
    part.textColumn(t("day"), "day", day),
    part.figureColumn("IHdía", "ihdia", number),
    part.figureColumn("CEN, MW", "capacity_mw"),
  ];
  return part.table(columns, indices);
}
