
const { clip, lengths } = data;
const [scrub, play, readout] = ["scrub", "play", "readout"].map((id) => document.getElementById(id));
let request = null;

// The leg faces right: hip flexion swings the thigh forward, knee flexion the shank backward.
function legPoints(angles, frame) {
  const [hip, knee] = ["hip", "knee"].map(
    (name) => Object.entries(angles).find(([joint]) => joint.startsWith(name))[1][frame]);
  if (hip === null || knee === null) return "";
  const [thigh, shank] = lengths.map((length) => 220 * length / (lengths[0] + lengths[1]));
  const [x, y] = [thigh * Math.sin(hip), thigh * Math.cos(hip)];
  return `0,0 ${x},${y} ${x + shank * Math.sin(hip - knee)},${y + shank * Math.cos(hip - knee)}`;
}

function draw() {
  const frame = scrub.valueAsNumber;
  for (const leg of ["wearer", "exo"]) {
    document.getElementById(leg).setAttribute("points", legPoints(clip[leg], frame));
  }
  const straps = Object.entries(clip.strap).map(
    ([joint, torque]) => `${joint} ${torque[frame]?.toFixed(1) ?? "n/a"} N·m`);
  readout.textContent = `${clip.time[frame].toFixed(2)} s · straps: ${straps.join(", ")}`;
}

function pause() {
  cancelAnimationFrame(request);
  request = null;
  play.textContent = "Play";
}

function start() {
  if (scrub.value === scrub.max) scrub.value = 0;
  const offset = clip.time[scrub.valueAsNumber] - performance.now() / 1000;
  const step = () => {
    const frame = clip.time.findIndex((time) => time >= offset + performance.now() / 1000);
    scrub.value = frame < 0 ? scrub.max : frame;
    draw();
    if (frame < 0) pause();
    else request = requestAnimationFrame(step);
  };
  play.textContent = "Pause";
  step();
}

scrub.disabled = play.disabled = !clip.time.length;
if (clip.time.length) {
  scrub.max = clip.time.length - 1;
  scrub.value = Math.max(clip.time.findIndex((time) => time >= data.settle), 0);
  scrub.addEventListener("input", () => { pause(); draw(); });
  play.addEventListener("click", () => (request === null ? start() : pause()));
  draw();
}
