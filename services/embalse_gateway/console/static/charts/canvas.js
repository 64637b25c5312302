// What every chart has: an SVG that follows its card's width, and a label under the pointer.

import { h } from "../dom.js";
import { language, t } from "../words.js";

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}

export const text = (x, y, anchor, content, more) =>
  svg("text", { x, y, "text-anchor": anchor, dy: "0.35em", ...more }, content);

const ruler = document.createElement("canvas").getContext("2d");

export function widest(texts) {
  ruler.font = `12px ${colour("font")}`;
  return Math.max(0, ...texts.map((one) => ruler.measureText(one).width));
}

// `paint(width, element)` gives {shapes, pointAt(x, y), legend}, and depends only on `content`.
// A point is {label, href, provisional}, with the place `left`, `top` at which it is drawn.
export function canvas(name, height, content, paint) {
  const element = h("div.chart", { "data-key": `chart-${name}` });
  const drawing = JSON.stringify([content, height, language(), colour("surface")]);
  element.draw = (shown) => {
    if (shown.drawing === drawing) return;
    shown.drawing = drawing;
    shown.repaint = () => repaint(shown, name, height, paint);
    shown.repaint();
    if (shown.dispose) return;
    const resized = () => shown.clientWidth !== shown.paintedWidth && shown.repaint();
    const resizing = new ResizeObserver(() => requestAnimationFrame(resized));
    resizing.observe(shown);
    shown.dispose = () => resizing.disconnect();
  };
  return element;
}

function repaint(element, name, height, paint) {
  const width = (element.paintedWidth = element.clientWidth);
  if (!width) return;
  const { shapes, pointAt, legend } = paint(width, element);
  const picture = svg("svg", { width, height, role: "img", "aria-label": name }, shapes);
  const [tip, ring] = [h("p.tip", { hidden: true }), h("span.ring", { hidden: true })];
  const under = ({ clientX, clientY }) => {
    const { left, top } = picture.getBoundingClientRect();
    return pointAt(clientX - left, clientY - top);
  };
  const label = (point) => {
    tip.hidden = ring.hidden = !point;
    picture.classList.toggle("pointing", Boolean(point?.href));
    if (!point) return;
    tip.textContent = point.label + (point.provisional ? ` (${t("provisional")})` : "");
    const left = Math.max(0, Math.min(point.left - tip.offsetWidth / 2, width - tip.offsetWidth));
    tip.style.translate = `${left}px ${point.top - tip.offsetHeight - 10}px`;
    ring.style.translate = `${point.left}px ${point.top}px`;
  };
  picture.onpointermove = (event) => label(under(event));
  picture.onpointerleave = () => label(null);
  picture.onclick = (event) => {
    const href = under(event)?.href;
    if (href) location.hash = href;
  };
  const focused = element.contains(document.activeElement) && document.activeElement.value;
  element.replaceChildren(...[legend, h("div.picture", null, picture, ring, tip)].filter(Boolean));
  [...element.querySelectorAll("button")].find(({ value }) => value === focused)?.focus();
}
