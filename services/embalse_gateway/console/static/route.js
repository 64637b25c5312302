// All of a page's state is in its address, so that any view can be bookmarked or sent.

export function current() {
  const [path, ...query] = location.hash.replace(/^#\/?/, "").split("?");
  return { page: path || "overview", ...Object.fromEntries(new URLSearchParams(query.join("?"))) };
}

export function queryOf(fields) {
  const given = Object.entries(fields).filter(([, value]) => value != null && value !== "");
  return new URLSearchParams(given).toString();
}

export function address({ page, ...fields }) {
  const query = queryOf(fields);
  return `#/${page}${query && `?${query}`}`;
}

export const here = (changes) => address({ ...current(), ...changes });

export function go(changes) {
  location.hash = here(changes);
}

export const explaining = (kind, key) => here({ explain: `${kind}?${queryOf(key)}` });
