import { advised } from "../advice.js";
import { get, post } from "../api.js";
import { h } from "../dom.js";
import { day, number } from "../format.js";
import { checkbox, field, filled, form, input, select, submit, Task } from "../forms.js";
import * as part from "../parts.js";
import { Progress } from "../progress.js";
import { address } from "../route.js";
import { t, term } from "../words.js";
import { MAX_FILES, zip } from "../zip.js";
import { enterable } from "./inputs.js";
import { sourcesCard } from "./sources.js";

const FILES_SHOWN = 200;
const NAMES_SHOWN = 3;
const ENCODINGS = ["cp850", "latin-1", "mac-roman", "cp437"];

const task = new Task();
const progress = new Progress("upload");
// The last upload, with the account of it so far. An answer to a question sends it again.
let upload = null;

export async function load(route, context) {
  const plants = await get("facts/plant", { limit: 1 });
  const account = upload?.account;
  return [
    part.heading("load"),
    part.card(
      { title: t("load.drop"), note: t("load.limit", mebibytes(context)), id: "drop" },
      chooser(context),
      task.show(() => null, progress.element()),
    ),
    !task.busy && account?.questions.map((question) => questionCard(question, context)),
    account && accountCard(account),
    sourcesCard(context, plants.items.length > 0),
    templatesCard(),
  ];
}

const mebibytes = (context) => number(context.upload_limit_bytes / 2 ** 20);

function chooser(context) {
  const picker = (name, attributes) => {
    const onchange = ({ target }) => {
      const entry = (file) => ({ file, path: file.webkitRelativePath || file.name });
      start([...target.files].map(entry), context);
      target.value = "";
    };
    const box = h("input", { type: "file", id: name, hidden: true, onchange, ...attributes });
    return [box, part.button(t(`load.${name}`), () => box.click())];
  };
  const zone = h(
    "div.drop",
    null,
    h("p", null, t("load.drop.about")),
    h(
      "div.tools",
      null,
      picker("files", { multiple: true }),
      picker("folder", { webkitdirectory: true }),
    ),
  );
  const options = h(
    "details",
    null,
    h("summary", null, t("form.options")),
    checkbox("schedule_as_metering", t("load.schedule_as_metering")),
    checkbox("blank_as_zero", t("load.blank_as_zero")),
  );
  return form("chooser", () => {}, zone, options);
}

// Files may be dropped on any page. Otherwise the browser would leave it to show them.
export function takeDrops(context) {
  const isOurs = (event) =>
    event.dataTransfer.types.includes("Files") && !event.target.matches?.("input[type=file]");
  addEventListener("dragover", (event) => isOurs(event) && event.preventDefault());
  addEventListener("drop", async (event) => {
    if (!isOurs(event)) return;
    event.preventDefault();
    // Elsewhere, it may be the operator's bill, which is to be compared and not loaded.
    const isWanted = document.querySelector("#drop, #sources") && context()?.agent === null;
    if (!isWanted) return part.announce(t("load.elsewhere"));
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    const dropped = items.map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
    location.hash = address({ page: "load" });
    start((await Promise.all(dropped.map(filesUnder))).flat(), context());
  });
}

async function filesUnder(entry) {
  if (entry instanceof File) return [{ file: entry, path: entry.name }];
  const path = entry.fullPath.slice(1);
  if (entry.isFile) return [{ file: await new Promise(entry.file.bind(entry)), path }];
  const [reader, found] = [entry.createReader(), []];
  for (;;) {
    const some = await new Promise(reader.readEntries.bind(reader));
    if (!some.length) return found;
    for (const inner of some) found.push(...(await filesUnder(inner)));
  }
}

function start(entries, context) {
  const chosen = document.querySelector("#drop form");
  const flags = chosen ? filled(chosen) : {};
  task.run(async () => {
    upload = null;
    if (!entries.length) throw new Error(t("load.empty"));
    if (entries.length > MAX_FILES) throw new Error(t("load.too_many", number(MAX_FILES)));
    const bytes = entries.reduce((sum, { file }) => sum + file.size, 0);
    if (bytes > context.upload_limit_bytes)
      throw new Error(t("load.too_large", mebibytes(context)));
    const [{ file, path }] = entries;
    const packing = (done) => progress.say(t("work.packing"), done / entries.length);
    const [body, naming] =
      entries.length === 1
        ? [file, { name: path, modified: Math.floor(file.lastModified / 1000) }]
        : [await zip(entries, packing), { name: "." }];
    upload = { body, account: await send(body, { ...naming, ...flags }, context) };
  });
}

async function send(body, flags, context) {
  const sending = post("files", body, { ...flags, wait: true }).catch((error) => {
    if (error.body?.files) return error.body;
    throw error;
  });
  const account = await progress.follow(sending, context.name, body.size);
  return { ...account, questions: account.questions.map((question) => ({ ...question, flags })) };
}

function answer(question, given, context) {
  task.run(async () => {
    const flags = { ...question.flags, ...given, only: question.only };
    const [before, more] = [upload.account, await send(upload.body, flags, context)];
    const again = new Map(more.files.map((file) => [file.number, file]));
    upload.account = {
      ...more,
      files: before.files.map((file) => again.get(file.number) ?? file),
      questions: [...more.questions, ...before.questions.filter((other) => other !== question)],
      remarks: [...new Set([...before.remarks, ...more.remarks])],
      unknown: { ...before.unknown, ...more.unknown },
      series: [...before.series, ...more.series],
      rejected: before.rejected + more.rejected,
      held: before.held + more.held,
    };
  });
}

function questionCard(question, context) {
  const { parameter, choices, example, files, only } = question;
  const notation = (choice) => t(`notation.${choice}`);
  const metric = (id) => (term(id) === id ? id : `${term(id)} (${id})`);
  const word = { dates: notation, decimal: notation, kind: term, metric }[parameter] ?? String;
  const options = (parameter === "encoding" ? ENCODINGS : choices).map((c) => [c, word(c)]);
  const control =
    parameter === "year"
      ? input("year", { type: "number", min: 1995, max: 2100, required: true })
      : select(parameter, [["", ""], ...options], "", { required: true });
  const others = files.length - NAMES_SHOWN;
  const names = [
    files.slice(0, NAMES_SHOWN).join(", "),
    others > 0 && t("more_legs", number(others)),
  ];
  return part.card(
    {
      title: t(`question.${parameter}`, example),
      note: names.filter(Boolean).join(" "),
      width: "question",
      id: `question-${parameter}-${only}`,
    },
    form(
      `${parameter} ${only}`,
      (given) => answer(question, given, context),
      h("div.row", null, field(t(`notation.${parameter}`), control), submit(t("load.answer"))),
    ),
  );
}

function accountCard({ files, questions, series, remarks, unknown, rejected, held, settled }) {
  const asking = new Set(questions.flatMap((question) => question.files));
  const span = (first, last) =>
    first && ` · ${first === last ? day(first) : `${day(first)} – ${day(last)}`}`;
  const read = ({ kind, facts, first_day, last_day }) =>
    h(
      "p",
      null,
      h("a", { href: address({ page: "inputs", kind, to: last_day }) }, term(kind)),
      h("span.note", null, ` · ${t("load.facts", number(facts))}`, span(first_day, last_day)),
    );
  const outcome = (file) => [
    file.read.map(read),
    asking.has(file.name) && part.badge("vigilance", t("load.asks")),
    file.rejected > 0 && [
      part.badge("risk", `${t("rejections")}: ${number(file.rejected)}`),
      h("p.note", null, advised(file.reason)),
    ],
    !file.read.length &&
      !file.rejected &&
      !asking.has(file.name) &&
      h("span.note", null, t("load.nothing")),
  ];
  const columns = [
    { ...part.textColumn(t("load.file"), "name"), wraps: true },
    { title: t("load.read_as"), wraps: true, cell: outcome },
  ];
  const urgency = (file) =>
    4 * asking.has(file.name) + 2 * (file.rejected > 0) + (file.read.length > 0);
  const shown = files.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, FILES_SHOWN);
  const total = files.flatMap((file) => file.read).reduce((sum, { facts }) => sum + facts, 0);
  const toMend = (label, count) =>
    count > 0 && h("a.badge.vigilance", { href: "#/quality" }, `${label}: ${number(count)}`);
  const tools = [
    toMend(t("rejections"), rejected),
    toMend(t("load.held"), held),
    toMend(
      t("load.unknown"),
      Object.values(unknown).reduce((sum, count) => sum + count, 0),
    ),
    h("a", { href: "#/coverage" }, `${t("coverage")} →`),
  ];
  const note = `${t("load.total", number(total), number(files.length))} ${t(settled ? "load.settled" : "load.settling")}`;
  const taken = new Set(
    series
      .filter((one) => !one.series.includes(" "))
      .map(({ series: name, kind }) => `${name} → ${term(kind)}`),
  );
  const lines = [taken.size > 0 && t("load.series", [...taken].join("; ")), ...remarks].filter(
    Boolean,
  );
  return part.card(
    { title: t("load.account"), note, tools, id: "account" },
    part.table(columns, shown, { stacks: true }),
    shown.length < files.length &&
      h("p.note", null, t("first_of", shown.length, number(files.length))),
    lines.length > 0 && [
      h("h3", null, t("load.remarks")),
      h(
        "ul.remarks",
        null,
        lines.map((line) => h("li", null, advised(line))),
      ),
    ],
  );
}

function templatesCard() {
  const fetched = ({ kind }) => part.save(`templates/${kind}`, {});
  return part.card(
    { title: t("load.templates"), note: t("load.templates.about"), id: "templates" },
    form(
      "template",
      fetched,
      h(
        "div.row",
        null,
        field(t("kind"), select("kind", enterable(), "reservoir")),
        submit("↓ XLSX"),
      ),
    ),
  );
}
