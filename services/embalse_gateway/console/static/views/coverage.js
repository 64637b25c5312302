import { factKinds, get, namesOf } from "../api.js";
import { choice, filtered, monthControl } from "../controls.js";
import { h } from "../dom.js";
import { addDays, addMonths, day, daysFrom, month, number } from "../format.js";
import * as part from "../parts.js";
import { participate } from "../remedies.js";
import { address, here } from "../route.js";
import { t, term } from "../words.js";

const SUBJECTS_SHOWN = 30;
const STATES = ["whole", "some", "absent", "none"];

export async function coverage(route, context) {
  const latest = Object.values(context.latest_days).sort().at(-1);
  if (!latest)
    return [part.heading("coverage"), part.card({ title: t("coverage.series") }, part.nothing())];
  const shown = route.month ?? latest.slice(0, 7);
  const months = route.months === "12" ? 12 : 1;
  const period = {
    from: `${addMonths(shown, 1 - months)}-01`,
    to: addDays(`${addMonths(shown, 1)}-01`, -1),
  };
  const [{ series }, detail, names] = await Promise.all([
    get("coverage", period),
    route.kind && get(`coverage/${encodeURIComponent(route.kind)}`, period),
    namesOf(factKinds[route.kind]?.subject),
  ]);
  const days = daysFrom(period.from, period.to);
  const spans = [
    [1, t("coverage.month")],
    [12, t("coverage.year")],
  ];
  const chosen = series.find(({ kind }) => kind === route.kind);
  return [
    part.heading(
      "coverage",
      choice(t("period"), "months", months, spans),
      monthControl(shown, months),
    ),
    chosen &&
      subjectsCard(
        chosen,
        detail.subjects.map((one) => ({ ...one, name: names.get(one.subject) })),
        days,
        route,
        context,
      ),
    part.card(
      {
        title: t("coverage.series"),
        note: t("coverage.series.about"),
        tools: legend(),
        id: "calendar",
      },
      part.table(
        seriesColumns(days),
        series.toSorted((a, b) => term(a.kind).localeCompare(term(b.kind))),
        { stacks: true },
      ),
    ),
  ];
}

const legend = () =>
  STATES.map((state) =>
    h("span.legend.note", null, h("i", { class: state }), t(`coverage.${state}`)),
  );

function ruler(days) {
  const isYear = days.length > 31;
  const mark = (text) =>
    isYear ? text.endsWith("-01") && month(text).split(" ")[0] : parseInt(text.slice(8));
  const marks = days.map((text) => h("span", null, mark(text)));
  return [
    h("span.unseen", null, t("day")),
    h("div.strip.ruler", { class: isYear && "year", "aria-hidden": "true" }, marks),
  ];
}

// `cell` gives a day's state, with what to add to its tip. The row's own link is the keyboard's way in.
function strip(days, cell, place) {
  const cells = days.map(cell);
  const tally = STATES.map((state) => [state, cells.filter(([one]) => one === state).length]);
  const label = tally
    .filter(([, count]) => count)
    .map(([state, count]) => `${t(`coverage.${state}`)}: ${t("days", count)}`);
  const square = ([state, more], at) => {
    const title = [day(days[at]), t(`coverage.${state}`), more].filter(Boolean).join(" · ");
    return h("i", { class: state, title, "data-day": state !== "none" && days[at] });
  };
  const onclick = ({ target }) => target.dataset.day && (location.hash = place(target.dataset.day));
  const attributes = {
    role: "img",
    "aria-label": label.join(", "),
    class: days.length > 31 && "year",
    onclick,
  };
  return h("div.strip", attributes, cells.map(square));
}

const monthLink = (text) =>
  h("a", { href: here(filtered({ month: text.slice(0, 7) })) }, day(text));

const extent = () => ({
  title: t("coverage.extent"),
  cell: (row) => [monthLink(row.first_day), " – ", monthLink(row.last_day)],
});

function seriesColumns(days) {
  const place = ({ kind, subject_field }, to) =>
    subject_field ? here(filtered({ kind })) : address({ page: "inputs", kind, to });
  const calendar = (one) => {
    const cell = (_, at) => {
      const [sent, absent] = [one.sent[at], one.absent[at]];
      const counts =
        one.subject_field && sent > 0 && t("coverage.of", number(sent), number(sent + absent));
      return [sent ? (absent ? "some" : "whole") : "none", counts];
    };
    return strip(days, cell, (to) => place(one, to));
  };
  const name = (one) => [
    h("a", { href: place(one), onclick: () => scrollTo(0, 0) }, term(one.kind)),
    one.subject_field && h("span.note", null, ` · ${number(one.subjects)}`),
  ];
  return [
    { title: t("sources.series"), cell: name },
    { title: ruler(days), cell: calendar },
    extent(),
  ];
}

function subjectsCard({ kind, role }, subjects, days, route, { agent }) {
  const within = (stretches, text) =>
    stretches.some(([first, last]) => first <= text && text <= last);
  const place = ({ subject }, to) => address({ page: "inputs", kind, subject, to });
  const calendar = (one) => {
    const cell = (text) => [
      within(one.sent, text) ? "whole" : within(one.absent, text) ? "absent" : "none",
    ];
    return strip(days, cell, (to) => place(one, to));
  };
  const remedies = ({ subject, absent }) =>
    absent.length > 0 &&
    part.button(t("remedy.left"), () => participate("left", role, subject, absent.at(-1)[0]));
  const hasAbsences = subjects.some(({ absent }) => absent.length);
  const columns = [
    {
      title: term(factKinds[kind].subject),
      cell: (one) => [
        h("a", { href: place(one) }, one.subject),
        one.name && h("span.note", null, ` · ${one.name}`),
      ],
    },
    { title: ruler(days), cell: calendar },
    extent(),
    !agent && hasAbsences && part.actionsColumn(remedies),
  ];
  const ordered = subjects.toSorted(
    (a, b) => Math.sign(b.absent.length) - Math.sign(a.absent.length),
  );
  const [rows, pager] = part.slice("after_subject", route, ordered, SUBJECTS_SHOWN);
  const tools = [legend(), h("a.button", { href: here(filtered({ kind: null })) }, t("close"))];
  return part.card(
    { title: term(kind), note: t("coverage.subjects.about"), tools, id: "subjects" },
    part.table(columns.filter(Boolean), rows, { stacks: true }),
    pager,
  );
}
