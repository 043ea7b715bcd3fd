const data = JSON.parse(document.getElementById("data").textContent);
const COLOURS = ["#0969da", "#e16f24", "#1a7f37", "#8250df", "#bf3989", "#1b7c83", "#9a6700"];
const WEARER = "#b6c0cc";

// Plotly reads tags in labels, and users name the runs.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const curve = (trace, name, color, line = {}) =>
  ({ ...trace, name: literal(name), mode: "lines", line: { color, width: 1.4, ...line } });

// Stacks rows of { title, traces, axis } over one time axis. All plots of a page zoom together.
function plot(id, rows, settle, end) {
  const layout = {
    height: 80 + 160 * rows.length,
    margin: { l: 70, r: 10, t: 30, b: 40 },
    font: { family: "system-ui, sans-serif" },
    grid: { rows: rows.length, columns: 1, pattern: "coupled", ygap: 0.12 },
    xaxis: { title: { text: "Time (s)" }, range: [0, end || 1] },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    shapes: [{ type: "rect", yref: "paper", x0: 0, x1: settle, y0: 0, y1: 1, layer: "below",
               fillcolor: "#eff2f5", line: { width: 0 } }],
  };
  const named = new Set();
  const traces = rows.flatMap((row, index) => {
    const suffix = index ? index + 1 : "";
    layout["yaxis" + suffix] = { title: { text: literal(row.title) }, automargin: true, ...row.axis };
    return row.traces.map((trace) => {
      const showlegend = !named.has(trace.name);
      named.add(trace.name);
      return { showlegend, ...trace, yaxis: "y" + suffix, legendgroup: trace.name };
    });
  });
  const config = { responsive: true, displaylogo: false, doubleClick: "reset",
                   modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };
  Plotly.newPlot(id, traces, layout, config).then((own) => own.on("plotly_relayout", () => {
    const range = own.layout.xaxis.range;
    for (const other of document.querySelectorAll(".js-plotly-plot")) {
      if (String(other.layout.xaxis.range) !== String(range)) {
        Plotly.relayout(other, { "xaxis.range": [...range] });
      }
    }
  }));
}
