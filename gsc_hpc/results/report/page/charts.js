// What the Plotly charts have in common. The colours are Okabe and Ito's, which colour-blind readers can tell apart.

const COLOURS = {
  blue: "#0072b2",
  orange: "#e69f00",
  green: "#009e73",
  pink: "#cc79a7",
  sky: "#56b4e9",
  red: "#d55e00",
  yellow: "#f0e442",
  ink: "#17293b",
  muted: "#586878",
  grey: "#b4bfca",
  grid: "#e9edf1",
};
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12.5, color: COLOURS.ink };
const CONFIG = { displayModeBar: false, scrollZoom: false, doubleClick: false, showTips: false };

/** Plotly reads tags, entities and templates in its labels, so every name goes through here. */
function literal(text, most = 60) {
  const plain = shortened(text, most).replace(/\p{Cc}/gu, " ");
  return plain.replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

function hoverText(title, ...lines) {
  return [`<b>${literal(title, 90)}</b>`, ...lines.filter(Boolean).map((line) => literal(line, 90))].join(
    "<br>",
  );
}

const hovering = (hovertext) => ({ hovertext, hoverinfo: "text" });

function axis(title, settings = {}) {
  return {
    title: { text: literal(title), font: { color: COLOURS.muted, size: 12.5 }, standoff: 8 },
    tickfont: { color: COLOURS.muted },
    gridcolor: COLOURS.grid,
    zeroline: false,
    automargin: true,
    fixedrange: true,
    ...settings,
  };
}

function plot(node, traces, layout) {
  const common = {
    width: Math.max(node.clientWidth, 100),
    font: FONT,
    margin: { l: 8, r: 8, t: 8, b: 8 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    dragmode: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: COLOURS.grey, font: FONT, align: "left" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  };
  if (node.data) Plotly.Fx.unhover(node); // Plotly would keep the label of what was drawn before
  return Plotly.react(node, traces, { ...common, ...layout }, CONFIG);
}

function addFigure(parent, caption) {
  const chart = element("div", { role: "img", "aria-label": caption });
  parent.append(element("figure", {}, element("figcaption", {}, caption), chart));
  return chart;
}

function clearCharts(parent) {
  parent.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
  parent.replaceChildren();
}
