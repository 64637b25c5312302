// Talks to the gateway. The token lasts as long as the tab, and never goes in an address.

import { explaining, queryOf } from "./route.js";

export class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (secret) => sessionStorage.setItem("token", secret),
  forget: () => sessionStorage.removeItem("token"),
};

export async function request(path, fields = {}, signal = undefined) {
  const headers = token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
  const response = await fetch(`${path}?${queryOf(fields)}`, { headers, signal });
  if (response.ok) return response;
  const body = await response.json().catch(() => null);
  throw new Refused(response.status, body?.error?.message ?? response.statusText);
}

export const get = async (path, fields) => (await request(`api/v1/${path}`, fields)).json();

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

export async function download(path, fields) {
  const response = await request(`api/v1/${path}`, fields);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  const named = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition"));
  link.download = named?.[1] ?? `embalse.${fields.format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export const keys = new Map();

export async function learnKinds() {
  if (!keys.size) for (const { kind, key } of await get("results")) keys.set(kind, key);
}

export function explanationOf(result) {
  const key = keys.get(result.kind).map((field) => [field, result[field]]);
  return explaining(result.kind, Object.fromEntries(key));
}
