import { latest } from "../api.js";
import { day } from "../format.js";
import * as part from "../parts.js";
import { t, term } from "../words.js";

export async function conditionTile() {
  const title = t("overview.condition");
  const period = await latest("risk_period");
  if (!period) return part.tile(title, null, t("condition.none"));
  const condition = period.end ? "out_of_risk" : "risk";
  const since = t("since", day(period.end ?? period.day));
  const tile = part.tile(title, [part.figure(period, term(condition))], since);
  tile.classList.add("condition", condition);
  return tile;
}
