import { data, factKinds, get, historyOf, keyOf, namesOf } from "../api.js";
import { HOUR_MS } from "../charts/axes.js";
import { chart, seriesColour, trace } from "../charts/series.js";
import { choice, periodControls } from "../controls.js";
import { h } from "../dom.js";
import { addDays, day, daysFrom, number, plain } from "../format.js";
import { standing } from "../history.js";
import * as part from "../parts.js";
import { enter } from "../remedies.js";
import { address } from "../route.js";
import { fieldText, keyText, valuesOf } from "../values.js";
import { fieldName, t, term } from "../words.js";

const ROWS = 31;
const USUAL = ["spot_price", "offer", "metering", "availability", "demand", "reservoir_level"];
// These are made by closing a month and by accepting a value, and never typed in.
const OWN_ROUTES = ["close", "acceptance"];

const byText = (options) => options.sort((a, b) => a[1].localeCompare(b[1]));

export const kindOptions = (kinds) => byText(kinds.map((kind) => [kind, term(kind)]));

export const enterable = () =>
  kindOptions(Object.keys(factKinds).filter((k) => !OWN_ROUTES.includes(k)));

export async function inputs(route, context) {
  const first = USUAL.find((kind) => context.latest_days[kind]) ?? USUAL[0];
  const kind = Object.hasOwn(factKinds, route.kind) ? route.kind : first;
  const read = factKinds[kind].time === "day" ? series : register;
  const { filters, controls, plot, rows, pager } = await read(kind, route, context);
  const others = Object.keys(factKinds).filter((other) => !USUAL.includes(other));
  const kinds = choice(t("kind"), "kind", kind, [
    ...USUAL.map((k) => [k, term(k)]),
    ...kindOptions(others),
  ]);
  // Another kind has other subjects and other days.
  kinds.querySelector("select").onchange = ({ target }) =>
    (location.hash = address({ page: "inputs", kind: target.value }));
  const mayEnter = !context.agent && !OWN_ROUTES.includes(kind);
  const { subject } = factKinds[kind];
  const tools = [
    mayEnter && part.button(t("remedy.enter"), () => enter(kind, { [subject]: filters[subject] })),
    part.downloadButton(`facts/${kind}`, filters),
  ];
  return [
    part.heading("inputs", kinds, controls),
    plot,
    part.card(
      { title: t("inputs.list"), note: t("inputs.list.about"), tools, id: "facts" },
      part.table(columns(kind, rows), rows, { empty: t("inputs.none") }),
      pager,
    ),
  ];
}

async function series(kind, route, context) {
  const { subject: field, key } = factKinds[kind];
  const [{ subjects }, names] = await Promise.all([get(`coverage/${kind}`), namesOf(field)]);
  const called = (code) => (names.get(code) ? `${names.get(code)} (${code})` : code);
  const until = route.to ?? context.latest_days[kind];
  const chosen =
    subjects.find(({ subject }) => subject === route.subject) ??
    subjects.find(({ first_day, last_day }) => first_day <= until && until <= last_day) ??
    subjects[0];
  const subject = field && (route.subject ?? chosen?.subject);
  const days = Math.min(parseInt(route.days) || 30, 365);
  const to = route.to ?? [chosen?.last_day, until].filter(Boolean).sort()[0];
  if (!to || (field && !subject)) return { filters: {}, rows: [] };
  const filters = { ...(field && { [field]: subject }), from: addDays(to, 1 - days), to };
  const { items } = await get(`facts/${kind}`, {
    ...filters,
    withdrawn: true,
    order: "desc",
    limit: 1000,
  });
  const codes = [...new Set([...subjects.map((one) => one.subject), subject])];
  const [rows, pager] = part.slice("after_fact", route, items, ROWS);
  const title = [term(kind), called(subject)].filter(Boolean).join(" · ");
  const drawn = key.length === 1 + Boolean(field) && plot(title, items, filters);
  return {
    filters,
    controls: [
      field && choice(term(field), "subject", subject, byText(codes.map((c) => [c, called(c)]))),
      periodControls(days, to),
    ],
    plot: drawn && part.card({ title, note: t("inputs.chart.about"), id: "plot" }, drawn),
    rows,
    pager,
  };
}

// A kind with no day: plants, reservoirs, rates and the like.
async function register(kind, route, { agent }) {
  const { subject: field } = factKinds[kind];
  const filters = field ? { [field]: route.subject } : {};
  const [page, codes] = await Promise.all([
    get(`facts/${kind}`, { ...filters, withdrawn: true, limit: ROWS, cursor: route.after_fact }),
    field && !agent ? data("codes", { kind }) : [],
  ]);
  const options = [["", t("inputs.every")], ...codes.map((code) => [code, code])];
  return {
    filters,
    controls: codes.length > 0 && choice(fieldName(field), "subject", route.subject, options),
    rows: page.items,
    pager: part.pager("after_fact", route, page, ["start", "more"]),
  };
}

// A day with no value breaks the line. A held one is left out, since it would flatten the rest.
function plot(title, facts, { from, to }) {
  const usable = facts.filter((fact) => !fact.withdrawn && !fact.held);
  if (!usable.length) return null;
  const { hourly } = factKinds[usable[0].kind];
  const name = hourly ?? Object.keys(valuesOf(usable[0])).find((one) => /kwh|mw|cop/.test(one));
  if (!name) return null;
  const byDay = new Map(usable.map((fact) => [fact.day, fact]));
  const points = daysFrom(from, to).flatMap((text) => {
    const fact = byDay.get(text);
    if (!fact) return { x: text, y: null };
    const href = historyOf(fact.kind, keyOf(fact));
    const point = (x, y, when) => ({ x, y, href, label: `${when} · ${plain(y)}` });
    if (!hourly) return point(text, fact[name], day(text));
    const middle = (at) => `${text} ${String(at).padStart(2, "0")}:30`;
    return fact[name].map((y, at) => point(middle(at), y, `${day(text)}, ${t("hour_n", at + 1)}`));
  });
  const drawn = trace(title, points, seriesColour(0), { steps: Boolean(hourly) });
  const hours = hourly && { slotMs: HOUR_MS, range: [from, addDays(to, 1)] };
  return chart(title, [drawn], { unit: fieldName(name), ...hours });
}

function columns(kind, facts) {
  const { hourly, time, subject } = factKinds[kind];
  const about = (fact) => {
    const { [time === "day" && subject]: _, ...rest } = keyOf(fact);
    return [h("a", { href: historyOf(kind, keyOf(fact)) }, keyText(rest)), " ", standing(fact)];
  };
  const known = (fact) =>
    (fact[hourly] ?? []).filter((value) => value != null).sort((a, b) => a - b);
  const ofHours = (title, show) => ({ title, numeric: true, cell: (fact) => show(known(fact)) });
  const names = Object.keys(valuesOf(facts[0] ?? { kind }));
  const stated = names.filter((name) => facts.some((f) => f[name] != null && f[name].length !== 0));
  const values = hourly
    ? [
        ofHours(t("inputs.hours"), (all) => number(all.length)),
        ofHours(`${t("inputs.least")}, ${fieldName(hourly)}`, (all) => plain(all[0])),
        ofHours(`${t("inputs.most")}, ${fieldName(hourly)}`, (all) => plain(all.at(-1))),
      ]
    : stated.map((name) => ({
        title: fieldName(name),
        numeric: /kwh|mw|cop|usd/.test(name),
        wraps: facts.some((fact) => Array.isArray(fact[name])),
        cell: (fact) => fieldText(name, fact[name]),
      }));
  const rank = ({ version, revision, versions }) => [
    [version, t("revision", revision)].filter(Boolean).join(" · "),
    " ",
    versions.some(({ holds }) => !holds) && part.badge("adjustment", t("inputs.replaces")),
  ];
  return [
    { title: t(time === "day" ? "day" : "inputs.key"), cell: about },
    ...values,
    { title: t("version"), cell: rank },
    part.textColumn(t("source"), "source"),
  ];
}
