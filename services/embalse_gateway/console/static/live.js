// Follows the event stream. EventSource cannot send a token, so this reads it with fetch.

import { request } from "./api.js";

const RETRY_MS = 2000;
// The gateway says something at least every 15 seconds.
const SILENCE_MS = 40_000;

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// A hidden tab gives up its stream: a browser allows only six connections to one server.
export async function follow({ changed, connected }) {
  let stop = new AbortController();
  document.addEventListener("visibilitychange", () => document.hidden && stop.abort());
  for (;;) {
    stop = new AbortController();
    await listen(stop, changed, connected).catch(() => {});
    connected(false);
    if (!document.hidden) await pause(RETRY_MS);
    while (document.hidden) await pause(200);
  }
}

async function listen(stop, changed, connected) {
  const response = await request("api/v1/events", {}, { signal: stop.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  connected(true);
  for (;;) {
    const silence = setTimeout(() => stop.abort(), SILENCE_MS);
    const { done, value } = await reader.read().finally(() => clearTimeout(silence));
    if (done) return;
    // Any event will do, `ready` included: the page reads again what it shows.
    if (/[^:\n]/.test(value)) changed();
  }
}
