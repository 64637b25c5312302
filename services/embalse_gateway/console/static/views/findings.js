// Findings, waiting codes and rejections, each with its remedies.

import { advised } from "../advice.js";
import { factKinds, historyOf } from "../api.js";
import { h } from "../dom.js";
import { number } from "../format.js";
import * as part from "../parts.js";
import * as remedy from "../remedies.js";
import { address } from "../route.js";
import { keyText } from "../values.js";
import { t, term } from "../words.js";

const ORIGINAL_SHOWN = 300;
const UNREGISTERED_SORTS = ["agent", "river", "group"];
const ROLES = { plant: "plant", reservoir: "reservoir", river: "river", agent: "retailer" };

const act = (name, open) => part.button(t(`remedy.${name}`), open);

const sentence = (text) => advised(text).replace(/\.?$/, ".");

function findingRemedies(finding) {
  const { check, fact_kind: kind, fact_key: key, field, hours } = finding;
  const code = check.startsWith("near_") && key[field];
  const role = code && (kind === "grid_assets" ? "transmitter" : ROLES[field]);
  const since = key.day ?? key.from ?? (key.year && `${key.year}-01-01`);
  return [
    code && UNREGISTERED_SORTS.includes(field) && act("recode", () => remedy.recode(field, code)),
    role && act("entered", () => remedy.participate("entered", role, code, since)),
    !code && act("correct", () => remedy.correct(kind, key, hours)),
    finding.fingerprint && act("accept", () => remedy.accept(finding)),
    act("withdraw", () => remedy.withdraw(kind, key)),
  ];
}

export function findingsCard(route, findings, { agent }) {
  const about = ({ severity, fact_kind: kind, fact_key: key, source }) => [
    part.badge(severity === "held" ? "risk" : "vigilance", term(severity)),
    " ",
    h("a", { href: historyOf(kind, key) }, `${term(kind)} · ${keyText(key)}`),
    h("p.note", null, part.sourceText(source)),
  ];
  const reason = ({ problem, advice }) => [sentence(problem), h("p.note", null, sentence(advice))];
  const columns = [
    { title: t("facts"), wraps: true, cell: about },
    { title: t("reason"), wraps: true, cell: reason },
    !agent && part.actionsColumn(findingRemedies),
  ];
  const note = t(agent ? "quality.findings.of_agent" : "quality.findings.about");
  return part.card(
    { title: term("finding"), note, tools: part.downloadButton("results/finding"), id: "findings" },
    part.table(columns.filter(Boolean), findings.items, {
      empty: t("quality.none_found"),
      stacks: true,
    }),
    part.pager("after_finding", route, findings, ["start", "more"]),
  );
}

export function waitingCard(route, waiting, count) {
  const remedies = (one) => [
    act("register", () => remedy.register(one)),
    ["plant", "reservoir"].includes(one.registry) && act("alias", () => remedy.addAlias(one)),
    act("withdraw", () => remedy.withdrawCode(one.registry, one.code)),
  ];
  const code = ({ code, registry, near }) => [
    h("strong", null, code),
    h("span.note", null, ` · ${term(registry)}`),
    near.length > 0 && h("p.note", null, `${t("quality.near")}: ${near.join(", ")}`),
  ];
  const kinds = (one) =>
    one.kinds.map((kind, at) => {
      const subject = factKinds[kind].subject === one.registry ? one.code : null;
      return [
        at > 0 && ", ",
        h("a", { href: address({ page: "inputs", kind, subject }) }, term(kind)),
      ];
    });
  const columns = [
    { title: t("code"), wraps: true, cell: code },
    {
      title: t("facts"),
      wraps: true,
      cell: (one) => [part.figure(one, number(one.facts)), " · ", h("span", null, kinds(one))],
    },
    part.actionsColumn(remedies),
  ];
  const title = t("quality.waiting") + (count ? ` · ${number(count)}` : "");
  return part.card(
    {
      title,
      note: t("quality.waiting.about"),
      tools: part.downloadButton("results/waiting"),
      id: "waiting",
    },
    part.table(columns, waiting.items, { empty: t("quality.none_waiting"), stacks: true }),
    part.pager("after_waiting", route, waiting, ["start", "more"]),
  );
}

// Its numbers stay as they were written. Null for a row of a table, or a whole file.
function factIn(original) {
  try {
    const exactly = (_, value, parsed) =>
      typeof value === "number" ? (parsed?.source ?? String(value)) : value;
    const fact = JSON.parse(original, exactly);
    return Object.hasOwn(factKinds, fact.kind) && !fact.void ? fact : null;
  } catch {
    return null;
  }
}

function rejectionRemedies({ original, reason }) {
  const fact = factIn(original);
  if (!fact) return h("a", { href: "#/load" }, t("remedy.reload"));
  return act("correct", () =>
    remedy.enter(fact.kind, fact, { title: "remedy.correct", about: reason }),
  );
}

export function rejectionsCard(route, rejections, context) {
  const cut = (text) => (text.length > ORIGINAL_SHOWN ? `${text.slice(0, ORIGINAL_SHOWN)}…` : text);
  const reason = (one) => [advised(one.reason), h("p.note", null, part.sourceText(one.source))];
  const columns = [
    { title: t("reason"), wraps: true, cell: reason },
    { title: t("quality.original"), wraps: true, cell: (r) => h("code", null, cut(r.original)) },
    !context.agent && part.actionsColumn(rejectionRemedies),
  ];
  const title = t("rejections") + (context.rejections ? ` · ${number(context.rejections)}` : "");
  return part.card(
    {
      title,
      note: t("quality.rejections.about"),
      tools: part.downloadButton("rejections"),
      id: "rejections",
    },
    part.table(columns.filter(Boolean), rejections.items, {
      empty: t("quality.none_rejected"),
      stacks: true,
    }),
    part.pager("after_rejection", route, rejections),
  );
}
