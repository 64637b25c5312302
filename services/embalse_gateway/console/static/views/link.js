import { all, explanationOf, latest } from "../api.js";
import { HOUR_MS } from "../charts/axes.js";
import { colour } from "../charts/canvas.js";
import { chart, trace } from "../charts/series.js";
import { dayControl } from "../controls.js";
import { addDays, day, money, percent, plain } from "../format.js";
import * as part from "../parts.js";
import { t, term } from "../words.js";

const DAYS_DRAWN = 7;
const DIRECTIONS = { "PA>CO": ["series-0", ""], "CO>PA": ["series-1", "-"] };

export async function link(route) {
  const chosen = route.day ?? (await latest("link_flow"))?.day;
  if (!chosen) {
    return [
      part.heading("link"),
      part.card({ title: t("link.flow") }, part.nothing(t("link.none"))),
    ];
  }
  const week = { from: addDays(chosen, 1 - DAYS_DRAWN), to: chosen };
  const [flows, settled] = await Promise.all([
    all("link_flow", week),
    all("link_settlement", { day: chosen }),
  ]);
  const download = (kind) => part.downloadButton(`results/${kind}`, { day: chosen });
  return [
    part.heading("link", dayControl("day", chosen)),
    part.card(
      { title: t("link.flow"), note: t("link.flow.about", day(week.from), day(chosen)) },
      flowChart(flows),
    ),
    part.card(
      { title: t("link.decisions", day(chosen)), tools: download("link_flow"), id: "decisions" },
      decisions(flows.filter((flow) => flow.day === chosen)),
    ),
    settled.length > 0 &&
      part.card(
        { title: t("link.commitments"), tools: download("link_settlement") },
        commitments(settled),
      ),
  ];
}

export function flowChart(flows) {
  if (!flows.length) return part.nothing(t("link.none"));
  const point = (sign) => (flow) => ({
    x: `${flow.day} ${String(flow.hour - 1).padStart(2, "0")}:30`,
    y: sign + flow.mw,
    label: `${day(flow.day)}, ${t("hour_n", flow.hour)} · ${plain(flow.mw)} MW · ${term(flow.mode)}`,
    href: explanationOf(flow),
    provisional: part.isProvisional(flow),
  });
  const bars = Object.entries(DIRECTIONS).map(([direction, [tint, sign]]) => {
    const points = flows.filter((flow) => flow.direction === direction).map(point(sign));
    return trace(term(direction), points, colour(tint), { bars: true, legend: true });
  });
  const range = [flows[0].day, addDays(flows.at(-1).day, 1)];
  return chart(t("link.flow"), bars, { unit: "MW", slotMs: HOUR_MS, range });
}

export function reason(flow) {
  if (!flow.limit) return t("link.undecided");
  return t("link.bound_by", term(`limit.${flow.limit}`));
}

function decisions(flows) {
  const rationing = (title, field) => part.figureColumn(title, field, percent);
  const columns = [
    part.textColumn(t("hour"), "hour"),
    part.textColumn(t("link.direction"), "direction", term),
    part.figureColumn("MW", "mw"),
    part.textColumn(t("link.mode"), "mode", term),
    { title: t("reason"), cell: (flow) => part.figure(flow, reason(flow)) },
    part.figureColumn("FF, MW", "ff_mw"),
    rationing(t("link.rationing", "CO"), "colombia_share"),
    rationing(t("link.rationing", "PA"), "panama_share"),
  ];
  return part.table(columns, flows);
}

function commitments(settled) {
  const columns = [
    part.textColumn(t("plant"), "plant"),
    part.textColumn(t("hour"), "hour"),
    part.figureColumn(t("link.due"), "due_kwh"),
    part.figureColumn(t("link.metered"), "metered_kwh"),
    part.figureColumn(t("link.shortfall"), "shortfall_kwh"),
    part.figureColumn(t("link.charge"), "amount", money),
    part.textColumn(t("currency"), "currency"),
  ];
  return part.table(columns, settled);
}
