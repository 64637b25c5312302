import { all, get, keys, post } from "../api.js";
import { choice, monthControl } from "../controls.js";
import { h } from "../dom.js";
import { isDecimal, month, number } from "../format.js";
import {
  checkbox,
  decimal,
  field,
  form,
  input,
  numberInput,
  select,
  submit,
  Task,
} from "../forms.js";
import * as part from "../parts.js";
import { explaining } from "../route.js";
import { keyText } from "../values.js";
import { t, term } from "../words.js";
import { kindOptions } from "./inputs.js";
import { latestMonth } from "./settlement.js";

const AGENT = "agent:";
const ROWS = 200;

const [claiming, reconciling] = [new Task(), new Task()];
// The form outlasts a change of agent or month, and so keeps its file.
let wanted = null;

export async function claims(route, context) {
  const accounts = context.agent ? [] : (await all("balance")).map(({ account }) => account);
  const billed = accounts
    .filter((one) => one.startsWith(AGENT))
    .map((one) => one.slice(AGENT.length));
  const agent = context.agent ?? route.agent ?? billed[0];
  const shown = route.month ?? (agent && (await latestMonth(AGENT + agent)));
  wanted = { agent, month: shown };
  const agents = [...new Set([agent, ...billed])].sort().map((code) => [code, code]);
  const tools = [
    !context.agent && agent && choice(term("agent"), "agent", agent, agents),
    shown && monthControl(shown),
  ];
  return [
    part.heading("claims"),
    part.card(
      { title: t("claim"), note: t("claim.about"), tools, id: "claim" },
      shown ? [claimForm(), claiming.show(claimed)] : part.nothing(t("claim.none")),
    ),
    !context.agent &&
      part.card(
        { title: t("reconcile"), note: t("reconcile.about"), id: "reconcile" },
        reconcileForm(),
        reconciling.show(reconciled),
      ),
  ];
}

const fileField = (label, required) => field(label, input("file", { type: "file", required }));

const yearField = () =>
  field(t("reconcile.year"), input("year", { type: "number", min: 1995, max: 2100 }));

function options(...more) {
  const choices = (name, ...values) =>
    field(
      t(`notation.${name}`),
      select(name, [["", ""], ...values.map((v) => [v, t(`notation.${v}`)])]),
    );
  const fields = [
    choices("dates", "day-first", "month-first"),
    choices("decimal", "comma", "point"),
    field(t("notation.kind"), select("kind", [["", ""], ...kindOptions([...keys.keys()])])),
    more,
  ];
  return h("details", null, h("summary", null, t("form.options")), h("div.row", null, fields));
}

// The file is read once, so that the workbook is of what was shown even if it is saved again.
const copyOf = async (file) => file && new Blob([await file.arrayBuffer()]);

function claimForm() {
  const run = ({ file, ...flags }) =>
    claiming.run(async () => {
      // A year would override that of a zip's folders, and pass another year's bill for this one's.
      const year = /\.zip$/i.test(file?.name) ? null : wanted.month.slice(0, 4);
      const about = file && { name: file.name, year, ...flags };
      const [query, body] = [{ ...wanted, ...about }, await copyOf(file)];
      return {
        body,
        query,
        claim: await (body ? post("claim", body, query) : get("claim", query)),
      };
    });
  const row = h("div.row", null, fileField(t("claim.file")), submit(t("claim.make")));
  return form("claim", run, row, options(yearField()));
}

const amount = (title, name) => ({
  title: t(title),
  numeric: true,
  cell: (row) => (isDecimal(row[name]) ? number(row[name]) : (row[name] ?? "—")),
});

const AMOUNTS = () => [
  amount("claim.ours", "ours"),
  amount("claim.theirs", "theirs"),
  amount("claim.difference", "difference"),
];

function named({ kind, key }) {
  const text = `${term(kind)} · ${keyText(key)}`;
  return keys.has(kind) ? h("a", { href: explaining(kind, key) }, text) : text;
}

function listed(columns, rows, empty) {
  const cut = rows.length > ROWS && h("p.note", null, t("first_of", ROWS, number(rows.length)));
  return [part.table(columns, rows.slice(0, ROWS), { empty }), cut];
}

const notes = (lines) => lines.map((line) => h("p.notice", null, line));

const differenceColumns = () => [
  {
    title: t("claim.figure"),
    wraps: true,
    cell: (row) => [named(row), " ", h("code", null, row.field)],
  },
  ...AMOUNTS(),
  {
    title: t("claim.note"),
    wraps: true,
    cell: ({ note, source }) => [note, source && h("p.note", null, source)],
  },
];

function claimed({ body, query, claim }) {
  const differing = claim.figures.filter(
    ({ difference }) => difference === null || /[1-9]/.test(difference),
  );
  const status = (line) =>
    part.isProvisional(line) && [" ", part.badge("provisional", t("provisional"))];
  const columns = [
    { title: t("concept"), wraps: true, cell: (line) => [named(line), status(line)] },
    ...AMOUNTS(),
    part.textColumn(t("currency"), "currency"),
    { ...part.textColumn(t("claim.article"), "article"), wraps: true },
  ];
  const compared = t("reconcile.summary", number(claim.figures.length), number(differing.length));
  return [
    h(
      "div.tools",
      null,
      h("h3", null, `${claim.agent} · ${month(claim.month)}`),
      part.downloadButton("claim", query, "xlsx", body),
    ),
    h("p", null, claim.figures.length ? compared : t("claim.uncompared")),
    notes(claim.notes),
    differing.length > 0 && [
      listed(differenceColumns(), differing),
      h("h3", null, t("claim.lines")),
    ],
    listed(columns, claim.lines, t("statement.empty")),
  ];
}

function reconcileForm() {
  const run = ({ file, tolerance, ...flags }) =>
    reconciling.run(async () => {
      const query = { name: file.name, tolerance: tolerance && decimal(tolerance), ...flags };
      const body = await copyOf(file);
      return { body, query, found: await post("reconcile", body, query) };
    });
  const file = fileField(t("reconcile.file"), true);
  return form(
    "reconcile",
    run,
    h("div.row", null, file, yearField(), submit(t("reconcile.run"))),
    options(
      field(t("reconcile.tolerance"), numberInput("tolerance")),
      checkbox("complete", t("reconcile.complete")),
    ),
  );
}

function reconciled({ body, query, found }) {
  const summary = t("reconcile.summary", number(found.compared), number(found.differences.length));
  return [
    h(
      "div.tools",
      null,
      h("h3", null, query.name),
      part.downloadButton("reconcile", query, "xlsx", body),
    ),
    h("p", null, summary),
    notes(found.notes),
    listed(differenceColumns(), found.differences, t("reconcile.agrees")),
  ];
}
