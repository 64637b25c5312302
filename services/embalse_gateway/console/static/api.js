// Talks to the gateway. The token lasts as long as the tab, and never goes in an address.

import { explaining, queryOf } from "./route.js";
import { language } from "./words.js";

export class Refused extends Error {
  constructor(status, body, otherwise) {
    super(body?.error?.message ?? otherwise);
    Object.assign(this, { status, body });
  }
}

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (secret) => sessionStorage.setItem("token", secret),
  forget: () => sessionStorage.removeItem("token"),
};

const headers = () => ({
  "Accept-Language": language(),
  ...(token.get() && { Authorization: `Bearer ${token.get()}` }),
});

// With a `body` it is a POST: a file as it is, and anything else as JSON.
export async function request(path, fields = {}, { signal, body } = {}) {
  const options = { headers: headers(), signal, ...(body && { method: "POST", body }) };
  if (body && !(body instanceof Blob)) {
    options.body = JSON.stringify(body);
    options.headers["Content-Type"] = "application/json";
  }
  const response = await fetch(`${path}?${queryOf(fields)}`, options);
  if (response.ok) return response;
  throw new Refused(response.status, await response.json().catch(() => null), response.statusText);
}

export const get = async (path, fields) => (await request(`api/v1/${path}`, fields)).json();

export const post = async (path, body, fields) =>
  (await request(`api/v1/${path}`, fields, { body })).json();

export const data = async (name, fields) => (await request(`console/data/${name}`, fields)).json();

export const newest = (kind, fields) => get(`results/${kind}`, { order: "desc", ...fields });

export const latest = async (kind, fields) =>
  (await newest(kind, { limit: 1, ...fields })).items[0];

export async function all(kind, fields) {
  const items = [];
  let cursor = "";
  while (cursor !== null) {
    const page = await get(`results/${kind}`, { limit: 1000, cursor, ...fields });
    items.push(...page.items);
    cursor = page.next;
  }
  return items;
}

export async function download(path, fields, body) {
  const response = await request(`api/v1/${path}`, fields, { body });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  const named = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition"));
  link.download = named?.[1] ?? `embalse.${fields.format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export const keys = new Map();

// For each kind of fact: its key, and which fields are its subject, its time and its hourly value.
export const factKinds = {};

export async function learnKinds() {
  if (keys.size) return;
  const [results, facts] = await Promise.all([get("results"), data("kinds")]);
  for (const { kind, key } of results) keys.set(kind, key);
  Object.assign(factKinds, facts);
}

export const keyOf = (fact) =>
  Object.fromEntries(factKinds[fact.kind].key.map((field) => [field, fact[field]]));

// As a filter, `from` begins a range.
export async function factAt(kind, key) {
  const filters = { ...key, to: key.from, withdrawn: true, limit: 1 };
  return (await get(`facts/${encodeURIComponent(kind)}`, filters)).items[0];
}

// By code, what each registered plant or reservoir is called. Nothing for another sort of code.
export const namesOf = async (kind) =>
  new Map(
    ["plant", "reservoir"].includes(kind) ? Object.entries(await data("names", { kind })) : [],
  );

export const historyOf = (kind, key) => explaining(`fact:${kind}`, key);

export function explanationOf(result) {
  const key = keys.get(result.kind).map((field) => [field, result[field]]);
  return explaining(result.kind, Object.fromEntries(key));
}
