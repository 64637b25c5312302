// The gateway's advice names commands and flags. Here it names what does the same on the page.

import { t } from "./words.js";

const PLACES = {
  "`embalse accept`": "remedy.accept",
  "`embalse reconcile`": "claims",
  "`embalse show waiting`": "quality",
  "`embalse template": "load.templates",
  "--blank-as-zero": "load.blank_as_zero",
  "--schedule-as-metering": "load.schedule_as_metering",
  "--dates day-first": "notation.day-first",
  "--dates month-first": "notation.month-first",
  "--decimal comma": "notation.comma",
  "--decimal point": "notation.point",
  "--encoding": "notation.encoding",
  "--kind": "notation.kind",
  "--metric": "notation.metric",
  "--year": "notation.year",
};

const NAMED = /(?<=[ (])(`embalse [a-z_ ]+`|--(?:dates|decimal) [a-z-]+|--[a-z-]+)(?![\w-]|\.\w)/g;

export const advised = (text) =>
  text.replace(NAMED, (named) => {
    const place = PLACES[named.replace(/(?<=template).*/, "")];
    return place ? t("quoted", t(place)) : named;
  });
