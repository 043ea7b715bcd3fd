
const [xs, ys] = [data.x.values, data.y.values];
const CONFIG = { responsive: true, displaylogo: false,
                 modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
const MARKS = {
  "certified": { symbol: "circle", size: 11, color: "#1a7f37" },
  "probed": { symbol: "circle-open", size: 7, color: "#1a7f37" },
  "inferred inside": { symbol: "circle", size: 4, color: "#1a7f37" },
  "failed": { symbol: "x", size: 8, color: "#cf222e" },
  "inferred outside": { symbol: "circle", size: 4, color: WEARER },
};

function frame(height) {
  const axis = ({ key, values }) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = (high - low) / 25;
    return { title: { text: literal(key) }, range: [low - margin, high + margin], zeroline: false };
  };
  return { height, margin: { l: 60, r: 10, t: 55, b: 45 }, font: { family: "system-ui, sans-serif" },
           xaxis: axis(data.x), yaxis: axis(data.y), showlegend: true,
           legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" } };
}

const marks = (points, marker) => ({
  x: points.map((point) => point.x), y: points.map((point) => point.y), mode: "markers", marker,
  text: points.map((point) => [`${point.state}: ${point.passes} of ${point.runs} runs passed`,
    ...point.reason.split(/(?<=\.) /).map(literal)].join("<br>")),
  hovertemplate: "(%{x}, %{y})<br>%{text}<extra></extra>",
});

// Only squares with all four corners inside are shaded, so the shape never overstates the grid.
function shape(region, index) {
  const color = COLOURS[index % COLOURS.length];
  // Each is drawn thinner than the one below, so that both show where they coincide.
  const above = Math.min(data.regions.length - 1 - index, 3);
  const inside = (i, j) => i in xs && j in ys
    && ["certified", "inferred inside"].includes(region.points[i * ys.length + j].state);
  const filled = (i, j) => inside(i, j) && inside(i + 1, j) && inside(i, j + 1) && inside(i + 1, j + 1);
  const [area, edge] = [{ x: [], y: [] }, { x: [], y: [] }];
  const path = (trace, ...corners) => {
    trace.x.push(...corners.map(([i]) => xs[i]), null);
    trace.y.push(...corners.map(([, j]) => ys[j]), null);
  };
  xs.forEach((_, i) => ys.forEach((_, j) => {
    if (!inside(i, j)) return;
    if (filled(i, j)) path(area, [i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1], [i, j]);
    if (inside(i + 1, j) && !(filled(i, j) && filled(i, j - 1))) path(edge, [i, j], [i + 1, j]);
    if (inside(i, j + 1) && !(filled(i, j) && filled(i - 1, j))) path(edge, [i, j], [i, j + 1]);
  }));
  const certified = region.points.filter((point) => point.state === "certified");
  const name = literal(region.predictor) + (certified.length ? "" : " (empty)");
  return [
    { ...area, mode: "none", fill: "toself", fillcolor: `${color}26`, hoverinfo: "skip" },
    // Plotly leaves a trace without points out of the legend.
    { x: [...edge.x, null], y: [...edge.y, null], mode: "lines", line: { color, width: 2 + 3 * above },
      hoverinfo: "skip", showlegend: true },
    marks(certified, { color, size: 9 + 6 * above }),
    marks(region.holes, { color, size: 10, symbol: "x" }),
  ].map((trace) => ({ name, legendgroup: `${index}`, showlegend: false, ...trace }));
}

Plotly.newPlot("envelope", data.regions.flatMap(shape), frame(460), CONFIG);
const kind = (point) => (point.state === "inferred inside" && point.runs ? "probed" : point.state);
data.regions.forEach((region, index) => {
  const traces = Object.entries(MARKS).map(([state, marker]) =>
    ({ ...marks(region.points.filter((point) => kind(point) === state), marker), name: state }));
  Plotly.newPlot(`evidence${index}`, traces, frame(340), { ...CONFIG, displayModeBar: false });
});
