// Fields, forms that outlast a live update, and the dialog that asks before anything is changed.

import { advised } from "./advice.js";
import { h, redraw } from "./dom.js";
import { isDecimal, plain, separators } from "./format.js";
import { announce, button } from "./parts.js";
import { language, t } from "./words.js";

export const field = (label, control) => h("label.field", null, h("span", null, label), control);

export const input = (name, attributes) => h("input", { name, autocomplete: "off", ...attributes });

// An option is [value, text].
export function select(name, options, value, attributes) {
  const option = ([code, text]) => h("option", { value: code, selected: code === value }, text);
  return h("select", { name, ...attributes }, options.map(option));
}

export const checkbox = (name, label) =>
  h("label.check", null, input(name, { type: "checkbox", value: "true" }), label);

// A field for a code, which offers those that are known.
export function codeInput(name, names, attributes) {
  const options = [...names].map(([value, label]) => h("option", { value }, label));
  const list = `codes-${name}`;
  return [input(name, { list, ...attributes }), h("datalist", { id: list }, options)];
}

// A number is typed with the page's decimal mark and no other, so 1.234 is never a guess.
export function numberInput(name, value, attributes) {
  const pattern = `\\s*-?\\d+([${separators()[0]}]\\d+)?\\s*`;
  const rules = { pattern, title: t("form.number"), inputmode: "decimal" };
  return input(name, { value: typed(value), ...rules, ...attributes });
}

export function typed(value) {
  if (value == null || !isDecimal(value)) return value ?? "";
  return plain(value).replaceAll(separators()[1], "").replace("−", "-");
}

export function decimal(text) {
  if (text.includes(separators()[1])) throw new Error(`${text}: ${t("form.number")}`);
  return text.trim().replace(separators()[0], ".");
}

// The fields that were filled in.
export const filled = (form) =>
  Object.fromEntries(
    [...new FormData(form)].filter(([, value]) => value !== "" && value.name !== ""),
  );

export function form(key, submit, ...content) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(filled(event.target), event.submitter?.value, event.target);
  };
  return h(
    "form.form",
    { onsubmit, "data-kept": true, "data-key": `${key} ${language()}` },
    content,
  );
}

export const submit = (text, value) => h(value ? "button" : "button.primary", { value }, text);

// `fetch` fails with a TypeError, whose words are the browser's own.
export const reasonOf = (error) =>
  error instanceof TypeError ? t("form.unreachable") : advised(error.message);

// Work that a page starts, and whose answer it shows until the next.
export class Task {
  busy = false;
  error = null;
  answer = null;

  async run(work) {
    if (this.busy) return announce(t("form.busy"));
    Object.assign(this, { busy: true, error: null, answer: null });
    redraw();
    try {
      this.answer = await work();
    } catch (error) {
      this.error = reasonOf(error);
    }
    this.busy = false;
    redraw();
  }

  // `progress` takes the place of the plain sign that it is at work.
  show(draw, progress = working(t("form.working"))) {
    return h(
      "div.answer",
      null,
      h("div", { role: "status" }, this.busy && progress),
      this.error && h("p.notice.negative", { role: "alert" }, this.error),
      this.answer && draw(this.answer),
    );
  }
}

export const working = (text, value) =>
  h("p.working", null, h("progress", { value, "aria-label": text }), text);

const dialog = document.getElementById("remedy");

// `act` gets the filled fields, the button's value and the form. It returns what to announce.
export function ask({ title, about, confirm, also }, content, act) {
  const problem = h("p.negative", { role: "alert" });
  const close = () => dialog.close();
  let busy = false;
  const send = async (...answer) => {
    if (busy) return;
    busy = true;
    problem.replaceChildren(h("span.note", null, t("form.working")));
    try {
      announce(await act(...answer));
      if (problem.isConnected) close();
      redraw();
    } catch (error) {
      problem.textContent = reasonOf(error);
    }
    busy = false;
  };
  const buttons = h("div.buttons", null, submit(confirm), also, button(t("form.cancel"), close));
  const heading = [h("h2", { id: "remedy-title" }, title), about && h("p.note", null, about)];
  dialog.replaceChildren(form("remedy", send, heading, content, problem, buttons));
  if (!dialog.open) dialog.showModal();
}
