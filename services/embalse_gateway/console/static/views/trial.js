import { data, keyOf, post } from "../api.js";
import { h, redraw } from "../dom.js";
import { number } from "../format.js";
import { decimal, field, form, input, select, submit, Task, typed } from "../forms.js";
import * as part from "../parts.js";
import { Progress } from "../progress.js";
import { enter } from "../remedies.js";
import { trialFacts } from "../trying.js";
import { keyText, valuesOf, valueText } from "../values.js";
import { t, term } from "../words.js";
import { enterable } from "./inputs.js";
import { movesTable, rulesTable } from "./moves.js";

const task = new Task();
const progress = new Progress("what-if");
// As TOML. Null until it is changed, and so the rules in force.
let rules = null;

export async function trial(route, context) {
  const { overrides, parameters } = await data("parameters");
  const run = () => {
    const body = { facts: trialFacts.all(), rules };
    task.run(async () => ({
      body,
      ...(await progress.follow(post("what-if", body), context.name)),
    }));
  };
  const tools = h("button.primary", { type: "button", onclick: run }, t("trial.run"));
  return [
    part.heading("trial"),
    factsCard(),
    rulesCard(overrides, parameters),
    part.card(
      { title: t("trial.outcome"), note: t("trial.outcome.about"), tools, id: "tried" },
      task.show(outcome, progress.element()),
    ),
  ];
}

function factsCard() {
  const facts = trialFacts.all();
  const remove = (fact) =>
    part.button(t("trial.remove"), () => {
      trialFacts.remove(facts.indexOf(fact));
      redraw();
    });
  const said = (fact) =>
    fact.void
      ? [t("withdrawn"), fact.hour && ` · ${t("hour_n", fact.hour)}`]
      : valueText(valuesOf(fact));
  const key = (fact) =>
    Object.fromEntries(Object.entries(keyOf(fact)).filter(([, value]) => value != null));
  const columns = [
    {
      title: t("facts"),
      wraps: true,
      cell: (fact) => `${term(fact.kind)} · ${keyText(key(fact))}`,
    },
    { title: t("amount"), wraps: true, cell: said },
    { title: t("trial.remove"), cell: remove },
  ];
  const add = ({ kind }) => enter(kind, {}, { onlyToTry: true });
  return part.card(
    { title: t("trial.facts"), note: t("trial.facts.about"), width: "half", id: "trial-facts" },
    form(
      "add",
      add,
      h(
        "div.row",
        null,
        field(t("kind"), select("kind", enterable(), "spot_price")),
        submit(t("remedy.enter"), "add"),
      ),
    ),
    facts.length > 0 && part.table(columns, facts),
  );
}

function rulesCard(overrides, parameters) {
  const text = h(
    "textarea",
    { rows: 4, spellcheck: "false", oninput: () => (rules = text.value) },
    rules ?? overrides,
  );
  const [value, about] = [input("value", { required: true }), h("p.note")];
  const describe = (name) => {
    const parameter = parameters.find((one) => one.name === name);
    about.textContent = parameter ? `${parameter.about} (${parameter.cites})` : "";
    value.value = parameter ? typed(String(parameter.value)) : "";
  };
  const change = ({ name, value: given }) => {
    try {
      const { is_text } = parameters.find((one) => one.name === name);
      const line = `${name} = ${is_text ? JSON.stringify(given) : decimal(given)}`;
      const others = text.value
        .split("\n")
        .filter((one) => one && one.split("=")[0].trim() !== name);
      rules = text.value = [line, ...others].join("\n");
    } catch (error) {
      part.announce(error.message);
    }
  };
  const names = [["", ""], ...parameters.map(({ name }) => [name, name])];
  const picker = select("name", names, "", {
    required: true,
    onchange: ({ target }) => describe(target.value),
  });
  return part.card(
    { title: t("trial.rules"), note: t("trial.rules.about"), width: "half", id: "trial-rules" },
    form(
      "rules",
      change,
      h(
        "div.row",
        null,
        field(t("trial.parameter"), picker),
        field(t("amount"), value),
        submit(t("trial.change"), "change"),
      ),
      about,
      field(t("trial.overrides"), text),
    ),
  );
}

function outcome({ body, moves, rules: changed, results }) {
  const counts = Object.entries(results).map(([kind, count]) => `${term(kind)}: ${number(count)}`);
  const summary = counts.length ? t("trial.results", counts.join("; ")) : t("trial.no_results");
  return [
    movesTable(moves),
    rulesTable(changed),
    h("p", null, summary),
    h(
      "div.tools",
      null,
      part.downloadButton("what-if", {}, "xlsx", body),
      h("span.note", null, t("trial.again")),
    ),
  ];
}
