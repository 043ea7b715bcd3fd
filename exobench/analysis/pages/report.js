
function plotJoints(id, unit, traces) {
  const rows = Object.entries(data.joints).map(
    ([joint, signals]) => ({ title: `${joint} (${unit})`, traces: traces(signals) }));
  plot(id, rows, data.settle, data.end);
}

plotJoints("angles", "°", (signals) => [
  curve(signals.wearer, "Wearer", WEARER, { width: 4 }),
  curve(signals.forecast, "Forecast", COLOURS[1], { width: 1 }),
  curve(signals.exo, "Exoskeleton", COLOURS[0]),
]);
plotJoints("strap", "N·m", (signals) => [curve(signals.strap, "On the exoskeleton", COLOURS[3])]);
plotJoints("drive", "N·m", (signals) => [curve(signals.drive, "Delivered", COLOURS[2])]);

const links = Object.entries(data.timeline.links);
const perLink = (key) => links.map(([name, link], i) => curve(link[key], name, COLOURS[i]));
const marks = (x, name, color) => ({
  x, y: x.map(() => literal(name)), name: literal(name), mode: "markers", showlegend: false,
  marker: { symbol: "line-ns-open", size: 11, color },
});
plot("timeline", [
  { title: "Delay (ms)", traces: perLink("delay"), axis: { rangemode: "tozero" } },
  { title: "Data age (ms)", traces: perLink("age"), axis: { rangemode: "tozero" } },
  { title: "", axis: { type: "category", dtick: 1 }, traces: [
    ...links.map(([name, link], i) => marks(link.lost, `${name} lost`, COLOURS[i])),
    ...Object.entries(data.timeline.events).map(
      ([kind, times]) => marks(times, kind, kind === "engage" ? "#59636e" : "#cf222e")),
  ] },
  { title: "Authority", traces: [curve(data.timeline.authority, "authority", COLOURS[3])],
    axis: { range: [-0.05, 1.05] } },
], data.settle, data.end);
