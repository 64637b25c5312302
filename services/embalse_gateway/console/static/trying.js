// The facts of a what-if. They last as long as the tab, and are never sent to the real books.

import { factKinds } from "./api.js";

const all = () => JSON.parse(sessionStorage.getItem("trial") ?? "[]");
const keep = (facts) => sessionStorage.setItem("trial", JSON.stringify(facts));

// Of two facts with one key and rank, the second would be rejected.
const address = ({ kind, hour, ...fields }) =>
  JSON.stringify([kind, hour, factKinds[kind].key.map((name) => fields[name])]);

export const trialFacts = {
  all,
  add(facts) {
    const replaced = new Set(facts.map(address));
    keep([...all().filter((fact) => !replaced.has(address(fact))), ...facts]);
  },
  remove: (at) => keep(all().toSpliced(at, 1)),
};
