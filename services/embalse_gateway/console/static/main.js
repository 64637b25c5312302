// Shows the page that the address names, and keeps it up to date.

import { data, learnKinds, Refused } from "./api.js";
import { h, render } from "./dom.js";
import { showExplanation } from "./explanation.js";
import { frame, signIn } from "./frame.js";
import { follow, pause } from "./live.js";
import { heading, nothing } from "./parts.js";
import { address, current } from "./route.js";
import { availability } from "./views/availability.js";
import { claims } from "./views/claims.js";
import { closes } from "./views/closes.js";
import { coverage } from "./views/coverage.js";
import { eve } from "./views/eve.js";
import { inputs } from "./views/inputs.js";
import { link } from "./views/link.js";
import { load, takeDrops } from "./views/load.js";
import { overview } from "./views/overview.js";
import { quality } from "./views/quality.js";
import { settlement } from "./views/settlement.js";
import { trial } from "./views/trial.js";
import { language, t } from "./words.js";

const VIEWS = {
  ...{ overview, load, coverage, quality, inputs },
  ...{ eve, availability, link, settlement },
  ...{ closes, trial, claims },
};
const OPERATORS_PAGES = ["load", "trial"];
const LOOK_EVERY_MS = 2000;

const [header, main] = ["frame", "view"].map((id) => document.getElementById(id));
const state = { context: null, backlog: 0, connected: false, failed: false, shown: null };

const pages = () =>
  Object.keys(VIEWS).filter((page) => !(state.context?.agent && OPERATORS_PAGES.includes(page)));

function showFrame() {
  document.documentElement.lang = language();
  render(header, frame(pages(), state, show));
}

let turn = 0;

async function show() {
  const [mine, route] = [++turn, current()];
  const page = Object.hasOwn(VIEWS, route.page) ? route.page : "overview";
  const place = address({ ...route, explain: null });
  main.setAttribute("aria-busy", place !== state.shown);
  document.title = `${t(page)} · Embalse`;
  let content;
  try {
    [state.context] = await Promise.all([data("context"), learnKinds()]);
    const view = pages().includes(page) ? VIEWS[page] : () => operatorsOnly(page);
    const explained = showExplanation(route, state.context);
    [content] = await Promise.all([view(route, state.context), explained]);
    state.failed = false;
  } catch (error) {
    state.failed = !(error instanceof Refused) || error.status >= 500;
    content = failure(error, place);
  }
  if (mine !== turn) return;
  showFrame();
  if (content) render(main, h("div.page", { "data-key": page }, content));
  main.setAttribute("aria-busy", false);
  state.shown = place;
}

const operatorsOnly = (page) => [heading(page), nothing(t("operators_only"))];

function failure(error, place) {
  if (error.status === 401 || error.status === 403) {
    state.context = null;
    showExplanation({});
    return signIn(error, show);
  }
  if (!(error instanceof Refused)) console.warn(error);
  // The last figures stay, and the frame says that they are no longer live.
  if (state.failed && place === state.shown) return null;
  return h("section.card.full", { role: "alert" }, h("h2", null, t("failed")), error.message);
}

let stale = false;
let refreshing = false;

// However fast results come, the page rests as long as it took, and leaves the gateway time too.
async function refresh() {
  stale = true;
  if (refreshing) return;
  refreshing = true;
  while (stale) {
    stale = false;
    const began = performance.now();
    await show();
    await pause(Math.max(200, performance.now() - began));
  }
  refreshing = false;
}

// A fact that changes no result makes no event.
async function watchContext() {
  for (;;) {
    await pause(LOOK_EVERY_MS);
    if (document.hidden || !(state.context || state.failed)) continue;
    const context = await data("context").catch(() => null);
    if (state.failed || JSON.stringify(context) !== JSON.stringify(state.context)) refresh();
  }
}

async function watchBacklog() {
  for (;;) {
    await pause(LOOK_EVERY_MS);
    if (document.hidden || !state.context) continue;
    const backlog = await data("backlog").catch(() => null);
    if (backlog !== state.backlog && current().page === "quality") refresh();
    state.backlog = backlog;
    showFrame();
  }
}

addEventListener("hashchange", ({ oldURL }) => {
  if (!oldURL.includes(`#/${current().page}`)) scrollTo(0, 0);
  show();
});
addEventListener("redraw", show);
takeDrops(() => state.context);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", show);
showFrame();
refresh();
watchContext();
watchBacklog();
follow({
  changed: refresh,
  connected(connected) {
    state.connected = connected;
    showFrame();
  },
});
