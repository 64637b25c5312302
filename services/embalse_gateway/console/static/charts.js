// Charts, drawn by Plotly. A float places a point; the text shown for it comes from the decimal.

import { h } from "./dom.js";
import { separators } from "./format.js";
import { language, t } from "./words.js";

let loading;

function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = (error) => {
      loading = null;
      reject(error);
    };
    const onload = () => resolve(window.Plotly);
    document.head.append(h("script", { src: "console/plotly.js", onload, onerror }));
  });
  return loading;
}

// The library is large, so a page that will need it fetches it while its figures are read.
export const expectCharts = () => plotly().catch(() => {});

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const SERIES = 8;
export const seriesColour = (at) => colour(`series-${at % SERIES}`);

// Plotly reads tags in a name, and templates in a label.
export const literal = (text) => String(text).replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);

// A point is {x, y, label, href, provisional}, with `y` as decimal text.
export function trace(name, points, tint, { shift = 0, type = "scatter", ...style } = {}) {
  const pick = (provisional, final) => points.map((p) => (p.provisional ? provisional : final));
  const marker =
    type === "bar"
      ? { color: tint, pattern: { shape: pick("/", ""), size: 6, solidity: 0.45 } }
      : {
          color: pick(colour("surface"), tint),
          size: pick(4.5, 3),
          line: { color: tint, width: 1 },
        };
  const notes = pick(` (${t("provisional")})`, "");
  return {
    type,
    name: literal(name),
    x: points.map((point) => point.x),
    y: points.map((point) => (point.y == null ? null : Number(point.y) / 10 ** shift)),
    hovertext: points.map((point, at) => literal(`${name} · ${point.label}${notes[at]}`)),
    customdata: points.map((point) => point.href),
    hoverinfo: "text",
    ...(type === "scatter" && { mode: "lines+markers" }),
    ...style,
    marker: { ...marker, ...style.marker },
    ...(type === "scatter" && { line: { color: tint, width: 2, ...style.line } }),
  };
}

function layoutOf({ x = {}, y = {}, unit, height = 300, ...more }) {
  const axis = {
    gridcolor: colour("line"),
    automargin: true,
    fixedrange: true,
    ticklabelstandoff: 4,
  };
  return {
    height,
    margin: { l: 8, r: 8, t: 8, b: 8 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: colour("font"), size: 12, color: colour("muted") },
    separators: separators(),
    hovermode: "closest",
    hoverlabel: {
      bgcolor: colour("ink"),
      bordercolor: colour("ink"),
      font: { color: colour("surface") },
    },
    legend: {
      orientation: "h",
      x: 0,
      y: 1.02,
      yanchor: "bottom",
      traceorder: "normal",
    },
    xaxis: { ...axis, type: "date", tickformat: "%-d %b", showgrid: false, ...x },
    yaxis: {
      ...axis,
      title: { text: unit, standoff: 8 },
      rangemode: "tozero",
      zerolinecolor: colour("line-strong"),
      exponentformat: "none",
      separatethousands: true,
      ...y,
    },
    ...more,
  };
}

export function chart(name, traces, options) {
  const layout = layoutOf(options);
  const attributes = { "data-key": `chart-${name}`, role: "img", "aria-label": name };
  const element = h("div.chart", attributes);
  element.style.height = `${layout.height}px`;
  const drawing = JSON.stringify([traces, layout, language()]);
  element.draw = (shown) => shown.drawing === drawing || draw(shown, drawing).catch(console.error);
  return element;
}

async function draw(element, drawing) {
  const Plotly = await plotly();
  if (!element.isConnected) return;
  element.drawing = drawing;
  const [traces, layout, locale] = JSON.parse(drawing);
  const locales = { [locale]: { format: { shortMonths: t("months").split(" ") } } };
  element.style.height = `${layout.height}px`;
  await Plotly.react(element, traces, layout, { displayModeBar: false, locale, locales });
  if (element.dispose || !element.isConnected) return;
  const resizing = new ResizeObserver(() => element.offsetWidth && Plotly.Plots.resize(element));
  resizing.observe(element);
  element.dispose = () => {
    resizing.disconnect();
    Plotly.purge(element);
  };
  element.on("plotly_click", ({ points: [point] }) => {
    if (point.customdata) location.hash = point.customdata;
  });
}
