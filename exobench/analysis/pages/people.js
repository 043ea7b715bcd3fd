
// A mark for each person, from the most helped to the most fought.
function drawPeople(group) {
  const [HELPED, FOUGHT] = ["#0969da", "#cf222e"];
  const shown = (value) => (value === null ? "n/a" : value.toFixed(2));
  const assists = group.results.some((each) => each.effort_ratio !== null);
  const order = (each) => (assists ? each.effort_ratio : each.strap_rms_ratio) ?? Number.MAX_VALUE;
  const people = [...group.results].sort((a, b) => order(a) - order(b));
  const worst = group.results.find((each) => each.name === group.worst);
  document.getElementById("people-sentence").textContent = group.sentence;
  const note = document.getElementById("people-worst");
  note.textContent = `The worst person is ${worst.name}: ${worst.verdict}. ${worst.reason}`;
  note.classList.toggle("reason", !worst.passed);

  const panels = assists ? [
    ["effort_ratio", "RMS effort<br>÷ drives off", [0.28, 1], "Effort ratio"],
    ["strap_peak_nm", "Peak strap<br>torque (N·m)", [0, 0.24], "Peak (N·m)"],
  ] : [
    ["strap_rms_ratio", "RMS strap torque<br>÷ drives off", [0.52, 1], "RMS ratio"],
    ["strap_peak_ratio", "Peak strap torque<br>÷ drives off", [0.24, 0.48], "Peak ratio"],
    ["strap_peak_nm", "Peak (N·m)", [0, 0.2], "Peak (N·m)"],
  ];
  const about = (each) => [`${literal(each.name)}: ${each.verdict}`,
    panels.map(([key, , , name]) => `${name} ${shown(each[key])}`).join(", "), ...each.reason.split(/(?<=\.) /).map(literal)].join("<br>");
  const named = people.length <= 130;
  const layout = {
    height: 620, margin: { l: 70, r: 10, t: 10, b: 30 }, showlegend: false, shapes: [], annotations: [],
    font: { family: "system-ui, sans-serif" },
    xaxis: { anchor: `y${panels.length}`, range: [-0.8, people.length - 0.2], zeroline: false, automargin: true,
             showticklabels: named, showgrid: named, gridcolor: "#f4f6f8",
             tickvals: [...people.keys()], ticktext: people.map((each) => literal(each.name.slice(-24))),
             tickangle: people.length > 8 ? -90 : 0, tickfont: { size: people.length > 70 ? 8 : 11 } },
  };
  const traces = panels.map(([key, title, domain], index) => {
    const suffix = index ? index + 1 : "";
    const yref = `y${suffix}`;
    const isRatio = key.endsWith("ratio");
    const values = people.map((each) => each[key]).filter((value) => value !== null);
    const top = values.reduce((a, b) => Math.max(a, b), isRatio ? 1.5 : 1);
    const bottom = values.reduce((a, b) => Math.min(a, Math.max(b, 0.01)), 0.66);
    layout[`yaxis${suffix}`] = { domain, title: { text: title, font: { size: 12 } }, ...(isRatio
      ? { type: "log", range: [Math.log10(bottom / 1.25), Math.log10(top * 1.25)],
          tickvals: assists ? [0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.25, 1.5, 2, 4]
            : [0.01, 0.03, 0.1, 0.25, 0.5, 1, 2, 4, 10, 30, 100] }
      : { range: [0, top * 1.15] }) };
    if (isRatio) {
      layout.shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: 1, y1: 1,
                           line: { color: "#1f2328", width: 1 } });
    }
    const colour = (each) => (each[key] === null || !isRatio ? "#59636e" : each[key] < 1 ? HELPED : FOUGHT);
    // Somebody without a figure still gets a mark, at the top.
    return { x: [...people.keys()], y: people.map((each) => each[key] ?? top * 1.1), yaxis: yref,
             mode: "markers", text: people.map(about), hoverinfo: "text",
             marker: { size: people.length > 70 ? 7 : 10, color: people.map(colour), symbol: people.map(
               (each) => (each[key] === null ? "triangle-up-open" : each.passed ? "circle" : "x")) } };
  });
  layout.annotations = [["fought", FOUGHT, "bottom"], ["helped", HELPED, "top"]].map(([text, color, yanchor]) =>
    ({ text, font: { color }, xref: "paper", x: 0, xanchor: "left", yref: "y", y: 0, yanchor, showarrow: false }));
  Plotly.react("people", traces, layout, { responsive: true, displayModeBar: false });

  const row = (tag, cells) => {
    const line = document.createElement("tr");
    for (const text of cells) line.appendChild(document.createElement(tag)).textContent = text;
    return line;
  };
  document.getElementById("people-table").replaceChildren(
    row("th", ["", "Person", "Verdict", ...panels.map((panel) => panel[3])]),
    ...group.results.map((each) => row("td",
      [each.name, each.person, each.verdict, ...panels.map(([key]) => shown(each[key]))])));
}

if (data.people.length) drawPeople(data.people[0]);
if (data.people.length > 1) {
  const select = document.getElementById("people-choice").appendChild(document.createElement("select"));
  select.style.maxWidth = "100%";
  select.append(...data.people.map((group) => new Option(group.label)));
  select.addEventListener("change", () => drawPeople(data.people[select.selectedIndex]));
}
