// Controls that change the address. A change of filter starts every list again.

import { h } from "./dom.js";
import { addDays, addMonths, day, month } from "./format.js";
import { current, go, here } from "./route.js";
import { t } from "./words.js";

export function filtered(changes) {
  const cursors = Object.keys(current()).filter((name) => name.startsWith("after"));
  return { ...Object.fromEntries(cursors.map((name) => [name, null])), ...changes };
}

const labelled = (label, control) => h("label", null, h("span", null, label), control);

// An option is [value, text].
export function choice(label, name, value, options) {
  const onchange = (event) => go(filtered({ [name]: event.target.value }));
  const option = ([code, text]) =>
    h("option", { value: code, selected: String(code) === String(value ?? "") }, text);
  return labelled(label, h("select", { name, onchange }, options.map(option)));
}

function stepper(name, earlier, control, later) {
  const step = (value, sign, label) =>
    h("a.button", { href: here(filtered({ [name]: value })), "aria-label": label }, sign);
  const latest = h("a.button", { href: here(filtered({ [name]: null })) }, t("latest"));
  const steps = [step(earlier, "‹", t("earlier")), control, step(later, "›", t("later"))];
  return [h("div.stepper", null, steps), current()[name] && latest];
}

export function dayControl(name, value, days = 1) {
  const onchange = ({ target }) => target.validity.valid && go(filtered({ [name]: target.value }));
  const limits = { min: "1995-01-01", max: "2100-12-31", "aria-label": t("day") };
  const onclick = ({ target }) => target.showPicker?.();
  const input = h("input", { type: "date", name, value, onchange, onclick, ...limits });
  const field = h("span.day", null, h("output", null, day(value)), input);
  return stepper(name, addDays(value, -days), field, addDays(value, days));
}

export const monthControl = (value, months = 1) =>
  stepper(
    "month",
    addMonths(value, -months),
    h("output", null, month(value)),
    addMonths(value, months),
  );

export function periodControls(days, to) {
  const spans = [30, 90, 180, 365].map((span) => [span, t("days", span)]);
  return [choice(t("period"), "days", days, spans), to && dayControl("to", to, parseInt(days))];
}
