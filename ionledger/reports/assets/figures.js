// Drawing figures, all as SVG: a page survives only a few WebGL figures, and those neither print nor save well.

const FONT = getComputedStyle(document.body).fontFamily;
const AXIS = {
  automargin: true, gridcolor: "#edf0f3", linecolor: "#b6c0c9", showline: true, zeroline: false, ticks: "outside",
  ticklen: 4, tickcolor: "#b6c0c9", exponentformat: "power", minexponent: 5, separatethousands: true,
  title: { standoff: 8, font: { size: 12.5, color: "#1b2733" } },
};
const TEMPLATE = {
  layout: {
    font: { family: FONT, size: 11.5, color: "#55626f" },
    margin: { l: 48, r: 12, t: 12, b: 40 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { bgcolor: "#fff", bordercolor: "#b6c0c9", font: { family: FONT, color: "#1b2733" }, namelength: -1 },
    hovermode: "closest", barmode: "overlay", bargap: 0.08, xaxis: AXIS, yaxis: AXIS,
  },
};
const CONFIG = { displayModeBar: false, showTips: false, typesetMath: false };

/** Plotly reads tags and entities in any label, so every text but our own hover templates is escaped. */
function escaped(value, key) {
  if (typeof value === "string" && key !== "hovertemplate") {
    return value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  }
  if (Array.isArray(value)) return value.map((item) => escaped(item, key));
  if (value && typeof value === "object") {
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, escaped(item, name)]));
  }
  return value;
}

/** Drops the labels that need a wide figure, and cuts names in the middle: those of runs mostly differ at their ends. */
function withRoom(layout, width) {
  const isNarrow = width < 480;
  const annotations = (layout.annotations ?? []).filter(({ name }) => !(isNarrow && name === "crowded"));
  const half = isNarrow ? 9 : 20;
  const cut = (name) => (name.length > 2 * half ? `${name.slice(0, half - 1)}…${name.slice(-half)}` : name);
  const short = (axis) => (axis.ticktext ? { ...axis, ticktext: axis.ticktext.map(cut) } : axis);
  const coversData = isNarrow && layout.legend?.bgcolor; // only a legend inside the plot has a background
  return { ...layout, annotations, legend: coversData ? {} : (layout.legend ?? {}), xaxis: short(layout.xaxis), yaxis: short(layout.yaxis) };
}

function printWidth(plot) {
  return plot.closest(".wide") ? 920 : plot.closest(".third") ? 270 : 430;
}

function drawFigure(card, figure) {
  const plot = card.querySelector(".plot");
  const size = { width: plot.clientWidth || printWidth(plot), height: plot.clientHeight || 300 };
  const { traces, layout } = escaped({ traces: figure.traces, layout: withRoom(figure.layout, size.width) });
  // On a touch screen a drag should scroll the page, not zoom the figure.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  const drawing = Plotly.newPlot(plot, traces, { template: TEMPLATE, dragmode, ...size, ...layout }, CONFIG);
  plot.on("plotly_click", ({ points: [point] }) => {
    if (point.data.meta !== "proteins") return;
    const protein = figure.traces[point.curveNumber].hovertext[point.pointNumber];
    card.dispatchEvent(new CustomEvent("protein", { bubbles: true, detail: protein }));
  });
  resizing.observe(plot);
  return drawing;
}

function fit(plot, width = plot.clientWidth) {
  if (width && plot.layout && width !== plot.layout.width) Plotly.relayout(plot, { width });
}

const resizing = new ResizeObserver((entries) => {
  if (!matchMedia("print").matches) requestAnimationFrame(() => entries.forEach(({ target }) => fit(target)));
});

async function saveFigure(card) {
  const plot = card.querySelector(".plot");
  const { width, height } = plot.layout;
  const address = await Plotly.toImage(plot, { format: "svg", width, height });
  save(card, "svg", "image/svg+xml", decodeURIComponent(address.slice(address.indexOf(",") + 1)));
}
