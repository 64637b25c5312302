// How far the gateway has got with a long request of ours.

import { get } from "./api.js";
import { h, render } from "./dom.js";
import { number } from "./format.js";
import { working } from "./forms.js";
import { pause } from "./live.js";
import { t } from "./words.js";

const ASK_EVERY_MS = 500;

export class Progress {
  constructor(task) {
    this.task = task;
    this.line = () => working(t("form.working"));
  }

  element = () => h("div", { id: `progress-${this.task}` }, this.line());

  // It is drawn alone: the rest of the page need not be read again.
  say(text, share) {
    this.line = () => working(text, share);
    const shown = document.getElementById(`progress-${this.task}`);
    if (shown) render(shown, this.line());
  }

  // Returns the answer to `request`, and until then tells what the gateway is doing.
  async follow(request, by, totalBytes) {
    let answered = false;
    const watch = async () => {
      for (await pause(ASK_EVERY_MS); !answered; await pause(ASK_EVERY_MS)) {
        const all = await get("work").catch(() => []);
        const work = all.findLast((one) => one.task === this.task && one.by === by);
        if (!work || answered) continue;
        const { step, file, count } = work;
        if (step === "receiving") this.say(t("work.receiving"), count / totalBytes);
        else this.say(t(`work.${step}`, file ?? number(count)));
      }
    };
    this.say(t("form.working"));
    watch();
    return request.finally(() => (answered = true));
  }
}
