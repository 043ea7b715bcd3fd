
const { order, columns } = bySide(Object.keys(data.joints));
const SIDES = { r: ["Right", COLOURS[0]], l: ["Left", COLOURS[1]] };

function plotJoints(id, unit, traces) {
  if (!document.getElementById(id)) return;
  const panels = order.map((joint) => ({ title: `${joint} (${unit})`, traces: traces(data.joints[joint], joint) }));
  plot(id, panels, data.settle, data.end, columns);
}

const worst = data.worst.joints[data.worst.joint] ?? Object.values(data.worst.joints)[0];
if (worst) {
  grid("worst", [
    { title: `${data.worst.joint ?? order[0]} (°)`, traces: [
      curve(worst.wearer, "Wearer", WEARER, { width: 4 }),
      curve(worst.forecast, "Forecast", COLOURS[1], { width: 1 }),
      curve(worst.exo, "Exoskeleton", COLOURS[0]),
    ] },
    { title: "N·m", traces: [curve(worst.strap, "Straps", COLOURS[3]), curve(worst.drive, "Drive", COLOURS[2])] },
  ], 1, { title: "Time (s)", range: data.worst.range }, 0, 110);
}

plotJoints("angles", "°", (signals, joint) => [
  ...(data.bands[joint] ?? []).map((edge, upper) => ({
    ...curve(edge, "95 % band", COLOURS[1], { width: 0 }), hoverinfo: "skip",
    ...(upper ? { fill: "tonexty", fillcolor: `${COLOURS[1]}30` } : { showlegend: false }),
  })),
  curve(signals.wearer, "Wearer", WEARER, { width: 4 }),
  ...(signals.intended ? [curve(signals.intended, "Intended", WEARER, { dash: "dot" })] : []),
  curve(signals.forecast, "Forecast", COLOURS[1], { width: 1 }),
  curve(signals.exo, "Exoskeleton", COLOURS[0]),
]);
plotJoints("strap", "N·m", (signals) => [curve(signals.strap, "On the exoskeleton", COLOURS[3])]);
plotJoints("drive", "N·m", (signals) => [curve(signals.drive, "Delivered", COLOURS[2])]);
plotJoints("cuff", "N", (signals) => [curve(signals.cuff, "At the cuff", COLOURS[4])]);
plotJoints("effort", "N·m", (signals) => [curve(signals.effort, "Wearer", COLOURS[5])]);
plotJoints("temperature", "°C", (signals) => [curve(signals.temperature, "Winding", COLOURS[6])]);

const footfalls = (x, name, symbol) =>
  ({ x, y: x.map(() => 0), name, mode: "markers", marker: { symbol, size: 8, color: "#1f2328" } });

function plotNamed(id, names, panel) {
  if (names.length) plot(id, names.map(panel), data.settle, data.end, Math.min(names.length, 2));
}

const usual = ["ic", "ff", "ho", "to"].flatMap((kind) => [`${kind}_r`, `${kind}_l`]);
const predicted = new Set([...usual.filter((name) => name in data.predicted), ...Object.keys(data.predicted)]);
plotNamed("predicted", [...predicted], (name) => {
  const event = data.predicted[name];
  return { title: `${name} in (s)`, traces: [
    ...(event.real ? [curve(event.real, "Wearer", WEARER, { width: 4 })] : []),
    curve(event.predicted, "Predicted", COLOURS[1]),
    footfalls(event.footfalls, "Exoskeleton's foot", "triangle-down"),
  ] };
});
for (const id of ["indicators", "controller", "sensors"]) {
  plotNamed(id, Object.keys(data[id]), (name) =>
    ({ title: name, traces: [{ ...curve(data[id][name], name, COLOURS[0]), showlegend: false }] }));
}

if (data.ground) {
  plot("ground", [
    ...Object.entries(SIDES).map(([side, [name, colour]]) => ({ title: `${name} foot (N)`, traces: [
      curve(data.ground.feet[side].force, `${name} vertical ground force`, colour),
      footfalls(data.ground.feet[side].ic, "Contact", "triangle-down"),
      footfalls(data.ground.feet[side].to, "Toe off", "triangle-up-open"),
    ] })),
    { title: "Belt (m/s)", traces: [curve(data.ground.belt, "Belt", COLOURS[2])], axis: { rangemode: "tozero" } },
    { title: "Pelvis height (m)", traces: [curve(data.ground.pelvis, "Pelvis", COLOURS[3])] },
  ], data.settle, data.end, 2);
}

function band({ mean, deviation }, name, colour) {
  const x = mean.map((_, percent) => percent);
  const edge = (sign) => mean.map((value, i) => (value === null ? null : value + sign * deviation[i]));
  const outline = { x: [...x, ...[...x].reverse()], y: [...edge(1), ...edge(-1).reverse()] };
  return [
    { ...curve(outline, name, colour, { width: 0 }), fill: "toself", fillcolor: `${colour}30`,
      showlegend: false, hoverinfo: "skip" },
    curve({ x, y: mean }, name, colour),
  ];
}

// A row for each of hip, knee and ankle, with the two legs laid over each other.
const legs = Object.keys(SIDES).filter((side) => side in data.strides);
if (legs.length) {
  const parts = new Set(order.map((joint) => joint.slice(0, -2)));
  const each = (part, traces) => legs.flatMap((side) => {
    const joint = data.strides[side].joints[`${part}_${side}`];
    return joint ? traces(joint, ...SIDES[side]) : [];
  });
  const panels = [...parts].flatMap((part) => [
    { title: `${part} angle (°)`, traces: each(part, (joint, name, colour) => [
      ...band(joint.exo, name, colour),
      curve({ y: joint.wearer.mean }, `${name}, wearer`, colour, { dash: "dot" }),
    ]) },
    ...["strap", "drive"].map((key) => (
      { title: `${part} ${key} (N·m)`, traces: each(part, (joint, ...style) => band(joint[key], ...style)) })),
  ]);
  if (data.ground) {
    panels.push({ title: "Ground force (N)", traces: legs.flatMap((side) => band(data.strides[side].ground, ...SIDES[side])) });
  }
  const stride = { title: "Stride (%)", range: [0, 100] };
  grid("strides", panels, 3, stride);
  if (document.getElementById("assistance")) {
    grid("assistance", [...parts].flatMap((part) => [
      { title: `${part} moment (N·m)`, traces: each(part, (joint, name, colour) => [
        curve({ y: joint.moment.mean }, `${name}, wearing nothing`, colour, { dash: "dot" }),
        ...band(joint.effort, name, colour),
      ]) },
      { title: `${part} assistance (N·m)`, traces: each(part, (joint, ...style) => band(joint.assistance, ...style)) },
      { title: `${part} power (W)`, traces: each(part, (joint, ...style) => band(joint.power, ...style)) },
    ]), 3, stride, 0, 220);
  }
}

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
  { title: "Authority", traces: [
    curve(data.timeline.authority, "supervisor", COLOURS[3]),
    ...(data.timeline.earned ? [curve(data.timeline.earned, "soft start", COLOURS[4])] : []),
  ],
    axis: { range: [-0.05, 1.05] } },
], data.settle, data.end);
