// What an operator can do about a fact, a finding, a waiting code or an absent subject.

import { factAt, factKinds, namesOf, post } from "./api.js";
import { fieldEditor, hourEditor } from "./editors.js";
import { number } from "./format.js";
import { ask, checkbox, codeInput, field, input, reasonOf, submit } from "./forms.js";
import { announce } from "./parts.js";
import { address } from "./route.js";
import { trialFacts } from "./trying.js";
import { keyText } from "./values.js";
import { fieldName, t, term } from "./words.js";

// A dialog may have to read something first.
const opening =
  (open) =>
  (...given) =>
    open(...given).catch((error) => announce(reasonOf(error)));

const outcome = ({ settled, left }) =>
  [t(settled ? "remedy.done" : "remedy.sent"), left > 0 && t("remedy.left_over", number(left))]
    .filter(Boolean)
    .join(" ");

async function send(path, body) {
  const answer = await post(path, body);
  if (answer.sent === 0 && !answer.left) throw new Error(t("remedy.only_named"));
  return outcome(answer);
}

function edit(title, about, { content, read }, { onlyToTry, confirm = t("remedy.save") } = {}) {
  const buttons = onlyToTry
    ? { confirm: t("trial.add") }
    : { confirm, also: submit(t("remedy.try"), "try") };
  ask({ title, about, ...buttons }, content, (given, pressed) => {
    const facts = read(given);
    if (!facts.length) throw new Error(t("remedy.unchanged"));
    if (!onlyToTry && pressed !== "try") return send("corrections", facts);
    trialFacts.add(facts);
    location.hash = address({ page: "trial" });
    return t("trial.added");
  });
}

const named = (action, kind, key) => `${t(action)}: ${term(kind)} · ${keyText(key)}`;

export const correct = opening(async (kind, key, hours) => {
  const fact = await factAt(kind, key);
  if (!fact) throw new Error(t("inputs.no_such_fact"));
  const editor = factKinds[kind].hourly
    ? await hourEditor(fact, hours)
    : await fieldEditor(kind, fact, Object.keys(key));
  edit(named("remedy.correct", kind, key), t("remedy.correct.about"), editor);
});

export const enter = opening(async (kind, values = {}, options = {}) => {
  const title = `${t(options.title ?? "remedy.enter")}: ${term(kind)}`;
  edit(title, options.about, await fieldEditor(kind, values, [], values.version), options);
});

export function withdraw(kind, key) {
  const whole = (name) => (name === "year" || name === "hour" ? Number(key[name]) : key[name]);
  const fact = Object.fromEntries(Object.keys(key).map((name) => [name, whole(name)]));
  const editor = { read: () => [{ kind, ...fact, void: true }] };
  const confirm = t("remedy.withdraw");
  edit(named("remedy.withdraw", kind, key), t("remedy.withdraw.about"), editor, { confirm });
}

export function accept({ fact_kind, fact_key, fingerprint, problem }) {
  const title = named("remedy.accept", fact_kind, fact_key);
  const { subject } = factKinds[fact_kind];
  const content = [
    field(t("reason"), input("reason", { required: true, maxlength: 1000 })),
    subject && checkbox("all", t("remedy.accept.all", fact_key[subject])),
  ];
  ask({ title, about: problem, confirm: t("remedy.accept") }, content, ({ reason, all }) => {
    const which = all
      ? { fact_key: { [subject]: fact_key[subject] }, all: true }
      : { fact_key, fingerprint };
    return send("acceptances", { fact_kind, reason, ...which });
  });
}

export function register({ registry, code }) {
  const kind = Object.keys(factKinds).find((name) => factKinds[name].registers === registry);
  const options = { title: "remedy.register", about: t("remedy.register.about") };
  return enter(kind, { [registry]: code }, options);
}

export const addAlias = opening(async ({ registry, code: name, near }) => {
  const choice = codeInput("code", await namesOf(registry), { required: true, value: near[0] });
  const words = { title: `${t("remedy.alias")}: ${name}`, about: t("remedy.alias.about") };
  ask({ ...words, confirm: t("remedy.save") }, field(t("remedy.alias.of"), choice), ({ code }) =>
    send("aliases", { registry, code, name }),
  );
});

export function withdrawCode(sort, code) {
  const words = {
    title: `${t("remedy.withdraw")}: ${code}`,
    about: t("remedy.withdraw_code.about"),
  };
  ask({ ...words, confirm: t("remedy.withdraw") }, null, () => send("withdrawals", { sort, code }));
}

export function recode(sort, code) {
  const words = { title: `${t("remedy.recode")}: ${code}`, about: t("remedy.recode.about") };
  const meant = field(t("remedy.recode.as"), input("resend_as", { required: true }));
  ask({ ...words, confirm: t("remedy.save") }, meant, (given) =>
    send("withdrawals", { sort, code, ...given }),
  );
}

// `state` is `left` or `entered`.
export function participate(state, role, code, from) {
  const words = { title: `${t(`remedy.${state}`)}: ${code}`, about: t(`remedy.${state}.about`) };
  const since = field(
    fieldName("from"),
    input("from", { type: "date", value: from, required: true }),
  );
  ask({ ...words, confirm: t("remedy.save") }, since, (given) =>
    send("corrections", { kind: "participation", role, code, state, ...given }),
  );
}
