
// A cell is [passes, has safety events, ...means], and the cells are in grid order: the last key changes fastest.
const { axes, cells, samples, unit } = data;
const cellAt = (place) => cells[axes.reduce((sum, axis, i) => sum * axis.labels.length + place[i], 0)];
const ordered = (axis) => [...axis.labels.keys()].sort(
  (a, b) => (axis.numeric ? axis.labels[a] - axis.labels[b] : 0));
const short = (text) => literal(text.length > 28 ? `…${text.slice(-27)}` : text);
const figure = (value) => (value === null ? "n/a" : String(Number(value.toPrecision(3))));

// The keys in their roles: across, up, one map each, and then those held at one value.
const roles = [...axes.keys()].sort((a, b) =>
  (axes[b].labels.length > 1) - (axes[a].labels.length > 1) || axes[b].numeric - axes[a].numeric);
const held = axes.map(() => 0);
let metric = data.first;

function choice(name, options, selected, choose) {
  const select = document.createElement("select");
  select.append(...options.map((text) => new Option(text)));
  select.selectedIndex = selected;
  select.addEventListener("change", () => { choose(select.selectedIndex); draw(); });
  const label = document.createElement("label");
  label.append(`${name} `, select);
  return label;
}

function heatMap(title, place, value, text, style) {
  const [across, up] = roles;
  const columns = ordered(axes[across]);
  const rows = up === undefined ? [0] : ordered(axes[up]);
  const each = (read) => rows.map((row) => columns.map(
    (column) => read(cellAt({ ...place, [across]: column, [up]: row }), column, row)));
  const scale = (role, order) => (role === undefined ? { visible: false } : {
    title: { text: literal(axes[role].key) }, tickvals: [...order.keys()], automargin: true,
    ticktext: order.map((i) => short(axes[role].labels[i])),
    showgrid: false, zeroline: false, fixedrange: true, ticks: "",
  });
  const about = (cell, column, row) => [[across, column], [up, row]]
    .filter(([role]) => role !== undefined)
    .map(([role, i]) => literal(`${axes[role].key} = ${axes[role].labels[i]}`))
    .concat(text(cell)).join("<br>");
  const squares = { type: "heatmap", xgap: 2, ygap: 2, hoverinfo: "text", hoverongaps: false,
                    text: each(text), hovertext: each(about) };
  const labelled = { texttemplate: columns.length <= 12 ? "%{text}" : "" };
  const layers = [
    { z: each(value), colorbar: { thickness: 12 }, ...style },
    { z: each((cell) => (value(cell) === null ? 0 : null)), showscale: false,
      colorscale: [[0, "#59636e"], [1, "#59636e"]] },
  ].map((layer) => ({ ...squares, ...labelled, ...layer,
    text: layer.z.map((row, i) => row.map((z, j) => (z === null ? "" : squares.text[i][j]))) }));
  const layout = {
    title: { text: title, font: { size: 14 } },
    height: 130 + Math.max(Math.min(44 * rows.length, 440), 22 * rows.length, 90),
    margin: { l: 20, r: 10, t: 56, b: 40 },
    font: { family: "system-ui, sans-serif" },
    xaxis: scale(across, columns),
    yaxis: scale(up, rows),
  };
  const box = document.getElementById("maps").appendChild(document.createElement("div"));
  return () => Plotly.newPlot(box, layers, layout, { responsive: true, displayModeBar: false });
}

function draw() {
  const swap = (role) => (axis) => {
    roles[roles.indexOf(axis)] = roles[role];
    roles[role] = axis;
  };
  document.getElementById("choices").replaceChildren(
    choice("Show", data.metrics, metric, (i) => { metric = i; }),
    ...["Across", "Up", "One map for each"].slice(0, axes.length > 1 ? axes.length : 0).map(
      (name, role) => choice(name, axes.map((axis) => axis.key), roles[role], swap(role))),
    ...roles.slice(3).map((axis) => choice(
      `${axes[axis].key} =`, axes[axis].labels, held[axis], (i) => { held[axis] = i; })));
  const maps = document.getElementById("maps");
  for (const box of maps.children) Plotly.purge(box);
  maps.replaceChildren();

  // One colour scale serves all maps, so that they can be compared.
  const mean = (cell) => cell[metric + 2];
  const means = cells.map(mean).filter((value) => value !== null);
  const zmin = means.reduce((a, b) => Math.min(a, b), 0);
  const zmax = means.reduce((a, b) => Math.max(a, b), 0) || 1;
  const panel = roles[2];
  const plots = (panel === undefined ? [0] : ordered(axes[panel])).flatMap((i) => {
    const place = { ...held, [panel]: i };
    const where = panel === undefined
      ? "" : `<br><b>${literal(axes[panel].key)} = ${short(axes[panel].labels[i])}</b>`;
    return [
      heatMap(data.metrics[metric] + where, place, mean,
        (cell) => figure(mean(cell)) + (cell[0] < samples ? " ✗" : "") + (cell[1] ? " !" : ""),
        { zmin, zmax, colorscale: [[0, "#fff8e7"], [0.5, "#f0a04b"], [1, "#7a1f0f"]] }),
      heatMap(`${unit} passed${where}`, place, (cell) => cell[0], (cell) => `${cell[0]}/${samples}`,
        { zmin: 0, zmax: samples, showscale: false,
          colorscale: [[0, "#cf222e"], [0.5, "#f6f8fa"], [1, "#0969da"]] }),
    ];
  });
  for (const plot of plots) plot();  // Only now does each box have its final width.
}

if (axes.length) draw();
