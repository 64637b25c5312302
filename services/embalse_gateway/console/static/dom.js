// Builds elements, and brings a page up to date in place. Text only ever becomes a text node.

export function h(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) element[key] = value;
    else if (key === "class") classes.push(value || "");
    else if (value === true) element.setAttribute(key, "");
    else if (value !== false && value != null) element.setAttribute(key, value);
  }
  if (classes.some(Boolean)) element.className = classes.join(" ").trim();
  element.append(...nodes(children));
  return element;
}

const nodes = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// Patching, and not replacing, keeps focus, scrolling and open menus through a live update.
export function render(parent, ...children) {
  patchChildren(parent, h("div", null, children));
  for (const element of parent.querySelectorAll(".chart")) element.draw(element);
}

// For a change that is not in the address, such as the answer to a form.
export const redraw = () => dispatchEvent(new Event("redraw"));

const keyOf = (node) => node?.dataset?.key;

// A keyed node meets its own earlier self, even when a sibling has come or gone before it.
function patchChildren(shown, wanted) {
  const [before, after] = [[...shown.childNodes], [...wanted.childNodes]];
  const staying = new Set(after.map(keyOf).filter(Boolean));
  for (const node of after) {
    const own = keyOf(node) ? before.findIndex((one) => keyOf(one) === keyOf(node)) : -1;
    before.splice(0, Math.max(own, 0)).forEach(discard);
    const isNew = !before.length || (own < 0 && staying.has(keyOf(before[0])));
    if (isNew) shown.insertBefore(node, before[0] ?? null);
    else patch(before.shift(), node);
  }
  before.forEach(discard);
}

function patch(shown, wanted) {
  if (shown.nodeName !== wanted.nodeName || shown.dataset?.key !== wanted.dataset?.key) {
    shown.before(wanted);
    discard(shown);
  } else if (shown.nodeType === Node.TEXT_NODE) {
    if (shown.data !== wanted.data) shown.data = wanted.data;
  } else if (wanted.dataset.kept != null) {
    // What the user has typed in it stays until its key changes.
  } else if (wanted.draw) {
    shown.draw = wanted.draw;
  } else {
    const value = wanted.value;
    patchAttributes(shown, wanted);
    patchChildren(shown, wanted);
    if (shown.matches("select, input") && shown !== document.activeElement) shown.value = value;
  }
}

function patchAttributes(shown, wanted) {
  for (const name of new Set([...shown.getAttributeNames(), ...wanted.getAttributeNames()])) {
    const value = wanted.getAttribute(name);
    if (name === "open" || value === shown.getAttribute(name)) continue;
    if (value === null) shown.removeAttribute(name);
    else shown.setAttribute(name, value);
  }
  for (const handler of ["onclick", "onchange", "onsubmit"]) shown[handler] = wanted[handler];
}

function discard(node) {
  const charts = node.draw ? [node] : (node.querySelectorAll?.(".chart") ?? []);
  for (const chart of charts) chart.dispose?.();
  node.remove();
}
