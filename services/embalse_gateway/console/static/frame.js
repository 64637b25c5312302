// What surrounds every page: the menu, the language, and whether the figures are live.

import { token } from "./api.js";
import { h } from "./dom.js";
import { address, current } from "./route.js";
import { language, LANGUAGES, setLanguage, t } from "./words.js";

const toContent = () => document.getElementById("view").focus();

export function frame(pages, { context, backlog, connected, failed }, changed) {
  const item = (page) =>
    h("a", { href: address({ page }), "aria-current": page === current().page && "page" }, t(page));
  const languageButton = (code) => {
    const onclick = () => {
      setLanguage(code);
      changed();
    };
    const pressed = String(code === language());
    return h("button", { type: "button", onclick, "aria-pressed": pressed }, code.toUpperCase());
  };
  const progress = backlog === null ? "stalled" : backlog ? "settling" : "live";
  const liveness = connected && !failed ? progress : "offline";
  return [
    h("button.skip", { type: "button", onclick: toContent }, t("skip")),
    h("a.brand", { href: "#/" }, h("img", { src: "console/icon.svg", alt: "" }), "Embalse"),
    h("nav", { "aria-label": t("pages") }, pages.map(item)),
    h(
      "div.session",
      null,
      h("p.key", null, h("span.provisional", null, t("provisional")), t("provisional.about")),
      h("p.liveness", { class: liveness, role: "status" }, t(liveness)),
      h("div.languages", null, LANGUAGES.map(languageButton)),
      context && token.get() && signOut(context),
    ),
  ];
}

function signOut({ agent, name }) {
  const onclick = () => {
    token.forget();
    location.reload();
  };
  return h("button.leave", { type: "button", onclick }, `${agent ?? name} · ${t("sign_out")}`);
}

export function signIn(refusal, changed) {
  const onsubmit = (event) => {
    event.preventDefault();
    token.set(event.target.elements.token.value.trim());
    changed();
  };
  const field = {
    type: "password",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    autocomplete: "off",
  };
  return h(
    "form.card.sign-in",
    { onsubmit },
    h("h1", null, t("sign_in")),
    h("p.note", null, t("sign_in.about")),
    h("input", { name: "token", "aria-label": "Token", ...field }),
    h("button.primary", null, t("sign_in")),
    token.get() && h("p.negative", { role: "alert" }, t(`refused.${refusal.status}`)),
  );
}
