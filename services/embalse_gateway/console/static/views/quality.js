import { data, get } from "../api.js";
import { monthControl } from "../controls.js";
import { month, number } from "../format.js";
import * as part from "../parts.js";
import { t, term } from "../words.js";
import { findingsCard, rejectionsCard, waitingCard } from "./findings.js";

const ROWS = 10;

export async function quality(route, context) {
  const operator = !context.agent;
  const [gaps, rejections, findings, waiting, faults, status] = await Promise.all([
    data("gaps", { month: route.month }),
    get("rejections", { order: "desc", limit: ROWS, cursor: route.after_rejection }),
    get("results/finding", { limit: ROWS, cursor: route.after_finding }),
    operator && get("results/waiting", { limit: ROWS, cursor: route.after_waiting }),
    operator && get("results/fault", { limit: 1000 }),
    operator && get("status").catch(() => null),
  ]);
  return [
    part.heading("quality"),
    operator && faults.items.length > 0 && faultsCard(faults.items),
    findingsCard(route, findings, context),
    operator && waitingCard(route, waiting, context.counts.waiting?.provisional),
    rejectionsCard(route, rejections, context),
    gapsCard(route, gaps),
    operator && [countsCard(context.counts), lagCard(status)],
  ];
}

const count = (title, field) => ({ ...part.textColumn(title, field, number), numeric: true });

// [1, 2, 3, 7] is `1–3, 7`.
function spans(days) {
  const numbers = days.map((text) => parseInt(text.slice(8)));
  const firsts = numbers.filter((n) => !numbers.includes(n - 1));
  const lasts = numbers.filter((n) => !numbers.includes(n + 1));
  return firsts.map((n, at) => (n === lasts[at] ? n : `${n}–${lasts[at]}`)).join(", ");
}

function gapsCard(route, gaps) {
  const title = t("quality.gaps");
  if (!gaps) return part.card({ title }, part.nothing());
  const inWindow = ({ index }) => index && part.figure(index, number(index.missing_hours));
  const columns = [
    part.textColumn(t("plant"), "plant"),
    count(term("metering"), "metering"),
    count(term("availability"), "availability"),
    { ...part.textColumn(t("quality.days"), "days", spans), wraps: true },
    { title: t("quality.window_hours"), numeric: true, cell: inWindow },
  ];
  const worstFirst = gaps.plants.toSorted(
    (a, b) => b.metering + b.availability - a.metering - a.availability,
  );
  const [rows, pager] = part.slice("after_gap", route, worstFirst, ROWS);
  return part.card(
    { title, note: t("quality.gaps.about"), tools: monthControl(gaps.month) },
    part.table(columns, rows, { empty: t("quality.complete", month(gaps.month)) }),
    pager,
  );
}

function faultsCard(faults) {
  const columns = [
    { title: t("quality.job"), cell: (f) => `${f.processor} · ${f.job} · ${f.subject}` },
    { ...part.textColumn(t("reason"), "error"), wraps: true },
  ];
  return part.card({ title: part.badge("risk", t("quality.faults")) }, part.table(columns, faults));
}

function lagCard(status) {
  const about = { title: t("quality.backlog"), width: "half" };
  if (!status) return part.card(about, part.nothing(t("stalled")));
  const { shards, settled } = status;
  const sum = (processor, field) =>
    shards.reduce((total, shard) => total + (shard.processor === processor ? shard[field] : 0), 0);
  const fields = ["lag", "stale", "outbox"];
  const columns = [
    { title: t("quality.processor"), cell: String },
    ...fields.map((f) => ({
      title: t(`quality.${f}`),
      numeric: true,
      cell: (p) => number(sum(p, f)),
    })),
  ];
  const tools = settled
    ? part.badge("final", t("settled"))
    : part.badge("provisional", t("settling"));
  const processors = [...new Set(shards.map((shard) => shard.processor))];
  return part.card({ ...about, tools }, part.table(columns, processors));
}

function countsCard(counts) {
  const columns = [
    { title: t("kind"), cell: term },
    ...["final", "provisional", "void"].map((status) => ({
      title: term(status).replace(/^./, (first) => first.toUpperCase()),
      numeric: true,
      cell: (kind) => number(counts[kind][status] ?? 0),
    })),
    { title: t("download"), numeric: true, cell: (kind) => part.downloadButton(`results/${kind}`) },
  ];
  return part.card(
    { title: t("results"), width: "half" },
    part.table(columns, Object.keys(counts)),
  );
}
