import { data } from "../api.js";
import { chart, colour, literal, seriesColour, trace } from "../charts.js";
import { choice, periodControls } from "../controls.js";
import { h } from "../dom.js";
import { day, number, percent } from "../format.js";
import * as part from "../parts.js";
import { explaining, here } from "../route.js";
import { t, term } from "../words.js";

const TRENDS = 5;
const ROW_PX = 18;

const MAPS = {
  available: { field: "available_share", day: "window_to", show: percent },
  ihdia: { field: "ihdia", day: "day", show: number },
};

export async function availability(route) {
  const days = route.days ?? 90;
  const found = await data("availability", { days, to: route.to, skip: route.after_plants });
  const head = part.heading("availability", periodControls(days, found?.to ?? route.to));
  if (!found) return [head, part.card({ title: "IHdía" }, part.nothing(t("availability.none")))];
  const shown = route.map === "ihdia" ? "ihdia" : "available";
  const maps = Object.keys(MAPS).map((name) => [name, t(`availability.${name}`)]);
  const tools = choice(t("show"), "map", shown, maps);
  const download = part.downloadButton("results/outage_index", { from: found.from, to: found.to });
  return [
    head,
    part.card(
      { title: t("availability.trends"), note: t("availability.trends.about") },
      trends(found, route),
    ),
    part.card(
      { title: t("availability.map"), note: t("availability.map.about"), tools },
      heatMap(found.plants, shown),
      plantPager(found),
    ),
    part.card(
      { title: t("availability.indices"), tools: download },
      indices(found, route),
      plantPager(found),
    ),
  ];
}

const link = (plant, index) => explaining("outage_index", { plant, day: index.day });

function trends({ plants }, route) {
  const chosen = plants.filter(({ latest }) => latest.plant === route.plant);
  const lines = (chosen.length ? chosen : plants.slice(0, TRENDS)).map(({ latest, days }, at) => {
    const points = days.map((index) => ({
      x: index.day,
      y: index.ihdia,
      label: `${day(index.day)} · ${number(index.ihdia)}`,
      href: link(latest.plant, index),
      provisional: part.isProvisional(index),
    }));
    return trace(latest.plant, points, seriesColour(at), { showlegend: true });
  });
  return chart(t("availability.trends"), lines, { unit: "IHdía" });
}

function heatMap(plants, name) {
  const map = MAPS[name];
  const x = [...new Set(plants.flatMap(({ days }) => days.map((index) => index[map.day])))].sort();
  const grid = (cell) =>
    plants.map(({ latest, days }) => {
      const byDay = new Map(days.map((index) => [index[map.day], index]));
      return x.map((at) =>
        byDay.get(at)?.[map.field] == null ? null : cell(latest.plant, byDay.get(at)),
      );
    });
  const stamp = (index) =>
    name === "ihdia" && part.isProvisional(index) ? ` (${t("provisional")})` : "";
  const label = (plant, index) =>
    `${plant} · ${day(index[map.day])} · ${map.show(index[map.field])}`;
  const tints = ["heat-low", "heat-middle", "heat-high"].map(colour);
  if (name === "available") tints.reverse();
  const cells = {
    type: "heatmap",
    x,
    y: plants.map(({ latest }) => literal(latest.plant)),
    z: grid((_, index) => Number(index[map.field])),
    hovertext: grid((plant, index) => literal(label(plant, index) + stamp(index))),
    customdata: grid(link),
    hoverinfo: "text",
    hoverongaps: false,
    colorscale: tints.map((tint, at) => [at / 2, tint]),
    ...(name === "available" && { zmin: 0, zmax: 1 }),
    xgap: x.length > 100 || innerWidth < 700 ? 0 : 1,
    ygap: 2,
    colorbar: {
      thickness: 8,
      outlinewidth: 0,
      lenmode: "pixels",
      len: 90,
      y: 1,
      yanchor: "top",
      ...(name === "available" && { tickformat: ".0%" }),
    },
  };
  const y = { type: "category", autorange: "reversed", showgrid: false, dtick: 1, ticks: "" };
  const height = Math.max(130, 40 + ROW_PX * plants.length);
  return chart(t("availability.map"), [cells], { height, y, x: { ticks: "" } });
}

function plantPager({ skip, size, total }) {
  const to = (first, text) => h("a.button", { href: here({ after_plants: first || null }) }, text);
  return (
    (total > size || skip > 0) &&
    h(
      "div.pager",
      null,
      h("span.note", null, t("availability.range", skip + 1, Math.min(skip + size, total), total)),
      skip > 0 && to(Math.max(skip - size, 0), "‹"),
      skip + size < total && to(skip + size, "›"),
    )
  );
}

function indices({ plants }, route) {
  const pick = (plant) =>
    h("a", { href: here({ plant: plant === route.plant ? null : plant }) }, plant);
  const columns = [
    part.textColumn(t("plant"), "plant", pick),
    part.textColumn(t("day"), "day", day),
    part.figureColumn("IHdía", "ihdia", number),
    part.figureColumn("IHF", "ihf", number),
    part.textColumn(t("availability.basis"), "basis", term),
    part.figureColumn("CEN, MW", "capacity_mw"),
    part.figureColumn("EDT, kWh", "edt_kwh"),
    part.figureColumn(t("quality.window_hours"), "missing_hours"),
  ];
  const rowClass = (index) => index.plant === route.plant && "chosen";
  return part.table(
    columns,
    plants.map(({ latest }) => latest),
    { rowClass },
  );
}
