// Every text is a pair, Spanish then English, so that neither language can fall behind.

import { FIELDS } from "./fields.js";
import { LABELS as OF_THE_BOOKS } from "./labels.js";
import { TERMS } from "./terms.js";
import { LABELS as OF_THE_WORKBENCH } from "./workbench.js";

const LABELS = { ...OF_THE_BOOKS, ...OF_THE_WORKBENCH };

export const LANGUAGES = ["es", "en"];

export function language() {
  const chosen = localStorage.getItem("language");
  return LANGUAGES.includes(chosen) ? chosen : "es";
}

export const setLanguage = (code) => localStorage.setItem("language", code);

const pick = (pair) => pair[LANGUAGES.indexOf(language())];

export function t(name, ...values) {
  if (!Object.hasOwn(LABELS, name)) throw new Error(`there is no label called ${name}`);
  return pick(LABELS[name]).replace(/\{(\d)\}/g, (_, at) => values[at]);
}

// A kind, a concept or another word of the books. One with no translation shows as it is.
export const term = (word) =>
  Object.hasOwn(TERMS, word) ? pick(TERMS[word]) : String(word ?? "—").replaceAll("_", " ");

// A field of a fact. One that is named by the regulation's own symbol shows as it is.
export const fieldName = (name) => (Object.hasOwn(FIELDS, name) ? pick(FIELDS[name]) : term(name));
