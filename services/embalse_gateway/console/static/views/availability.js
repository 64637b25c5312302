import { data } from "../api.js";
import { heatMap } from "../charts/heat_map.js";
import { chart, seriesColour, trace } from "../charts/series.js";
import { choice, periodControls } from "../controls.js";
import { h } from "../dom.js";
import { day, number, percent } from "../format.js";
import * as part from "../parts.js";
import { explaining, here } from "../route.js";
import { t, term } from "../words.js";

const TRENDS = 5;
const TINTS = ["heat-low", "heat-middle", "heat-high"];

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
      plantMap(found.plants, shown),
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
    return trace(latest.plant, points, seriesColour(at), { legend: true });
  });
  return chart(t("availability.trends"), lines, { unit: "IHdía" });
}

function plantMap(plants, name) {
  const map = MAPS[name];
  const cell = (plant) => (index) => ({
    x: index[map.day],
    value: Number(index[map.field]),
    label: `${plant} · ${day(index[map.day])} · ${map.show(index[map.field])}`,
    href: link(plant, index),
    provisional: name === "ihdia" && part.isProvisional(index),
  });
  const rows = plants.map(({ latest: { plant }, days }) => ({
    name: plant,
    cells: days.filter((index) => index[map.field] != null).map(cell(plant)),
  }));
  const shares = { tints: TINTS.toReversed(), top: { value: 1, label: percent(1, 0) } };
  return heatMap(t("availability.map"), rows, name === "available" ? shares : { tints: TINTS });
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
