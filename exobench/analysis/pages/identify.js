
data.forEach((log, index) => {
  const panels = log.joints.flatMap((joint, j) => [
    { title: `${joint} (°)`, traces: [
      curve({ x: log.time, y: log.angle[j] }, "Measured", WEARER, { width: 4 }),
      curve({ x: log.path_time, y: log.path[j] }, "Fitted plant", COLOURS[0])] },
    { title: `${joint} (N·m)`, traces: [
      curve({ x: log.torque_time, y: log.torques[0][j] }, "Measured", WEARER, { width: 4 }),
      curve({ x: log.torque_time, y: log.torques[1][j] }, "Fitted plant", COLOURS[0])] },
  ]);
  grid(`log${index}`, panels, 2, { title: "Time (s)", range: [log.time[0], log.time.at(-1)] }, 0, 200);
});
