const data = JSON.parse(document.getElementById("data").textContent);
const COLOURS = ["#0969da", "#e16f24", "#1a7f37", "#8250df", "#bf3989", "#1b7c83", "#9a6700"];
const WEARER = "#b6c0cc";

// Plotly reads tags in labels, and users name the runs.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const curve = (trace, name, color, line = {}) =>
  ({ ...trace, name: literal(name), mode: "lines", line: { color, width: 1.4, ...line } });

// Orders joints for a grid with the right leg's in one column and the left leg's in the next.
function bySide(joints) {
  const order = ["hip", "knee", "ankle"].flatMap((part) => [`${part}_r`, `${part}_l`])
    .filter((joint) => joints.includes(joint));
  const paired = order.length % 2 === 0 && order.every((joint, i) => joint.endsWith(i % 2 ? "_l" : "_r"));
  return { order, columns: paired ? 2 : 1 };
}

// Fills a grid, row by row, with panels of { title, traces, axis } that share one x axis.
function grid(id, panels, columns, xaxis, shade = 0, rowHeight = 160) {
  const rows = Math.ceil(panels.length / columns);
  const layout = {
    height: 80 + rowHeight * rows,
    margin: { l: 70, r: 10, t: 30, b: 40 },
    font: { family: "system-ui, sans-serif" },
    grid: { rows, columns, pattern: "independent", ygap: 0.12, xgap: 0.05 + 0.05 * columns },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    shapes: [],
  };
  const named = new Set();
  const traces = panels.flatMap((panel, index) => {
    const suffix = index ? index + 1 : "";
    const lowest = index >= panels.length - columns;
    layout["xaxis" + suffix] = { range: [...xaxis.range], showticklabels: lowest,
                                 ...(lowest && { title: { text: xaxis.title } }), ...(index && { matches: "x" }) };
    layout["yaxis" + suffix] = { title: { text: literal(panel.title), standoff: 4 }, automargin: true, ...panel.axis };
    layout.shapes.push({ type: "rect", xref: "x" + suffix, yref: `y${suffix} domain`, x0: 0, x1: shade,
                         y0: 0, y1: 1, layer: "below", fillcolor: "#eff2f5", line: { width: 0 } });
    return panel.traces.map((trace) => {
      const showlegend = trace.showlegend ?? !named.has(trace.name);
      if (showlegend) named.add(trace.name);
      return { ...trace, showlegend, xaxis: "x" + suffix, yaxis: "y" + suffix, legendgroup: trace.name };
    });
  });
  const config = { responsive: true, displaylogo: false, doubleClick: "reset",
                   modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };
  return Plotly.newPlot(id, traces, layout, config);
}

// A grid over time. All such plots of a page zoom together.
const overTime = [];
function plot(id, panels, settle, end, columns = 1) {
  grid(id, panels, columns, { title: "Time (s)", range: [0, end || 1] }, settle).then((own) => {
    overTime.push(own);
    own.on("plotly_relayout", () => {
      const range = own.layout.xaxis.range;
      for (const other of overTime) {
        if (String(other.layout.xaxis.range) !== String(range)) {
          Plotly.relayout(other, { "xaxis.range": [...range] });
        }
      }
    });
  });
}
