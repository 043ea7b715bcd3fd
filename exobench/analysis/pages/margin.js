
const draw = (id, traces, layout) => Plotly.newPlot(id, traces, {
  margin: { l: 70, r: 10, t: 30, b: 45 },
  font: { family: "system-ui, sans-serif" },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  ...layout,
}, { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] });
const DASHED = { color: "#59636e", width: 1, dash: "dash" };

if (data.bode) {
  const { rad_s, gain_db, phase_deg } = data.bode;
  const modes = (curves, yaxis) => curves.map((y, i) => curve(
    { x: rad_s, y, yaxis, legendgroup: i, showlegend: yaxis === "y" },
    `Mode ${i + 1}`, COLOURS[i % COLOURS.length], { width: 2 }));
  const level = (y, yref) => ({ type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line: DASHED });
  draw("bode", [...modes(gain_db, "y"), ...modes(phase_deg, "y2")], {
    height: 440,
    grid: { rows: 2, columns: 1, pattern: "coupled", ygap: 0.1 },
    xaxis: { type: "log", dtick: 1, title: { text: "Frequency (rad/s)" } },
    yaxis: { title: { text: "Gain (dB)" } },
    yaxis2: { title: { text: "Phase (°)" }, range: [-380, 110], dtick: 90 },
    shapes: [level(0, "y"), level(-180, "y2")],
  });
}

if (data.wearers.length) {
  const names = [...new Set(data.wearers.map((row) => row.wearer))];
  const straps = [...new Set(data.wearers.map((row) => row.strap_stiffness_nm_per_rad))];
  const height = (row) => Object.values(row.reasons).includes("unstable") ? 0
    : Math.min(row.analytic_ms ?? row.limit_ms, row.simulated_ms ?? row.limit_ms);
  draw("wearers", straps.map((stiffness, i) => ({
    type: "bar", name: `${stiffness} N·m/rad`, marker: { color: COLOURS[i] }, x: names,
    y: data.wearers.filter((row) => row.strap_stiffness_nm_per_rad === stiffness).map(height),
  })), {
    height: 280,
    showlegend: true,
    xaxis: { title: { text: "Wearer" } },
    yaxis: { title: { text: "Delay margin (ms)" } },
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: data.present_ms, y1: data.present_ms,
               line: DASHED, name: "present delay", showlegend: true }],
  });
}

if (data.passivity) {
  const { joints, analytic, drives_off, simulated } = data.felt;
  const lines = (felt, label, dash) => !felt ? [] : felt.sizes.map((y, i) =>
    curve({ x: felt.hz, y }, `${joints[i]}${label}`, COLOURS[i % COLOURS.length], { width: 2, dash }));
  const dots = (y, color, more) =>
    ({ x: simulated.hz, y, mode: analytic ? "markers" : "lines+markers", marker: { color, size: 7 }, ...more });
  const traces = [...lines(analytic, "", "solid"), ...lines(drives_off, ", drives off", "dot")];
  if (analytic) {
    traces.push(curve({ x: analytic.hz, y: analytic.damping, yaxis: "y2", showlegend: false }, "damping", "#24292f", { width: 2 }));
  }
  if (simulated) {
    traces.push(
      ...simulated.sizes.map((y, i) => dots(y, COLOURS[i % COLOURS.length], { name: literal(`${joints[i]}, simulated`) })),
      dots(simulated.damping, "#24292f", { yaxis: "y2", name: "simulated damping", showlegend: false }));
  }
  draw("felt", traces, {
    height: 480,
    grid: { rows: 2, columns: 1, pattern: "coupled", ygap: 0.1 },
    xaxis: { type: "log", tickvals: [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50], title: { text: "Frequency (Hz)" } },
    yaxis: { type: "log", dtick: 1, title: { text: "Impedance (N·m·s/rad)" } },
    yaxis2: { title: { text: "Least damping (N·m·s/rad)" } },
    shapes: data.passivity.not_passive_hz.map(([low, high]) => ({
      type: "rect", yref: "paper", y0: 0, y1: 1, x0: low * 0.98, x1: high * 1.02,
      fillcolor: "#cf222e", opacity: 0.08, line: { width: 0 } })),
  });
}

const verdicts = [[true, "stable", "#1a7f37", "circle"], [false, "unstable", "#cf222e", "x"]];
draw("probes", verdicts.map(([stable, name, color, symbol]) => {
  const probes = data.probes.filter((probe) => probe.stable === stable);
  return { name, mode: "markers", marker: { color, symbol, size: 10 },
           x: probes.map((probe) => probe.delay_ms), y: probes.map((probe) => data.probes.indexOf(probe) + 1) };
}), {
  height: 240,
  xaxis: { title: { text: "Delay (ms)" } },
  yaxis: { title: { text: "Probe" } },
  shapes: data.analytic_ms === null ? [] : [{
    type: "line", yref: "paper", y0: 0, y1: 1, x0: data.analytic_ms, x1: data.analytic_ms,
    line: DASHED, name: "analytic margin", showlegend: true }],
});
