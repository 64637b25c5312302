import { data, get } from "../api.js";
import { monthControl } from "../controls.js";
import { h } from "../dom.js";
import { month, number } from "../format.js";
import * as part from "../parts.js";
import { t, term } from "../words.js";

const ROWS = 10;
const ORIGINAL_SHOWN = 300;

export async function quality(route, context) {
  const operator = !context.agent;
  const list = (kind) => operator && get(`results/${kind}`, { limit: 1000 });
  const [gaps, rejections, findings, waiting, faults, status] = await Promise.all([
    data("gaps", { month: route.month }),
    get("rejections", { order: "desc", limit: ROWS, cursor: route.after_rejection }),
    get("results/finding", { limit: ROWS, cursor: route.after_finding }),
    list("waiting"),
    list("fault"),
    operator && get("status").catch(() => null),
  ]);
  return [
    part.heading("quality"),
    operator && faults.items.length > 0 && faultsCard(faults.items),
    findingsCard(route, findings),
    gapsCard(gaps),
    operator && [waitingCard(waiting.items), lagCard(status)],
    rejectionsCard(route, rejections, context),
    operator && countsCard(context.counts),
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

function gapsCard(gaps) {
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
  const rows = gaps.plants.toSorted(
    (a, b) => b.metering + b.availability - a.metering - a.availability,
  );
  return part.card(
    { title, note: t("quality.gaps.about"), tools: monthControl(gaps.month) },
    part.table(columns, rows, { empty: t("quality.complete", month(gaps.month)) }),
  );
}

function findingsCard(route, findings) {
  const tone = (severity) => (severity === "held" ? "risk" : "vigilance");
  const columns = [
    { title: t("quality.severity"), cell: (f) => part.badge(tone(f.severity), term(f.severity)) },
    { title: t("facts"), wraps: true, cell: (f) => `${term(f.fact_kind)} · ${f.about}` },
    { title: t("source"), wraps: true, cell: ({ source }) => Object.values(source).join(":") },
    { title: t("reason"), wraps: true, cell: (f) => `${f.problem}. ${f.advice}.` },
  ];
  return part.card(
    { title: term("finding"), note: t("quality.findings.about"), id: "findings" },
    part.table(columns, findings.items, { empty: t("quality.none_found") }),
    part.pager("after_finding", route, findings),
  );
}

function waitingCard(waiting) {
  const columns = [
    part.textColumn(t("code"), "code"),
    part.textColumn(t("quality.lacks"), "registry", term),
    part.figureColumn(t("facts"), "facts"),
    { ...part.textColumn(t("kind"), "kinds", (kinds) => kinds.map(term).join(", ")), wraps: true },
    { ...part.textColumn(t("quality.near"), "near", (near) => near?.join(", ")), wraps: true },
  ];
  return part.card(
    { title: t("quality.waiting"), note: t("quality.waiting.about"), width: "half" },
    part.table(columns, waiting, { empty: t("quality.none_waiting") }),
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

function rejectionsCard(route, rejections, context) {
  const cut = (text) => (text.length > ORIGINAL_SHOWN ? `${text.slice(0, ORIGINAL_SHOWN)}…` : text);
  const columns = [
    { title: t("source"), wraps: true, cell: ({ source }) => Object.values(source).join(":") },
    { ...part.textColumn(t("reason"), "reason"), wraps: true },
    { title: t("quality.original"), wraps: true, cell: (r) => h("code", null, cut(r.original)) },
  ];
  const title = t("rejections") + (context.rejections ? ` · ${number(context.rejections)}` : "");
  return part.card(
    { title, tools: part.downloadButton("rejections"), id: "rejections" },
    part.table(columns, rejections.items, { empty: t("quality.none_rejected") }),
    part.pager("after_rejection", route, rejections),
  );
}

function countsCard(counts) {
  const columns = [
    { title: t("kind"), cell: term },
    ...["final", "provisional", "void"].map((status) => ({
      title: term(status).replace(/^./, (first) => first.toUpperCase()),
      numeric: true,
      cell: (kind) => number(counts[kind][status] ?? 0),
    })),
    { title: "", numeric: true, cell: (kind) => part.downloadButton(`results/${kind}`) },
  ];
  return part.card({ title: t("results") }, part.table(columns, Object.keys(counts)));
}
