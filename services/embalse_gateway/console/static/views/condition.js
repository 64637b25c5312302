import { latest } from "../api.js";
import { h } from "../dom.js";
import { day, UNKNOWN } from "../format.js";
import * as part from "../parts.js";
import { explaining } from "../route.js";
import { t, term } from "../words.js";

const INDICES = ["ed", "pbp", "ae"];

export async function conditionTile() {
  const title = t("overview.condition");
  const state = await latest("system_condition");
  if (!state) return null;
  const tile = part.tile(
    title,
    [part.figure(state, term(state.condition)), part.isProvisional(state) && t("provisional")],
    state.evaluated_on &&
      h(
        "span.indices",
        null,
        INDICES.map((name) => index(state, name)),
      ),
    state.evaluated_on
      ? t("condition.evaluated", day(state.evaluated_on))
      : t("condition.unevaluated"),
    state.source === "declared" && t("condition.declared"),
  );
  tile.classList.add("condition", state.condition);
  return tile;
}

function index(state, name) {
  const href = explaining("risk_evaluation", { day: state.evaluated_on });
  const text = `${name.toUpperCase()} ${state[name] ? term(state[name]) : UNKNOWN}`;
  return h(
    "a.badge",
    { class: state[name] ?? "unknown", href, title: t(`condition.${name}`) },
    text,
  );
}
