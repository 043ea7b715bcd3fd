
const { clip } = data;
const [scrub, play, readout] = ["scrub", "play", "readout"].map((id) => document.getElementById(id));
const STRIPE_MM = 250;
let request = null;

// Each point is a pair of x and z, in mm. A diverged run has nulls.
function setPoints(id, points) {
  const drawn = points.includes(null) ? [] : points;
  document.getElementById(id).setAttribute("points", drawn.join(" "));
}

function draw() {
  const frame = scrub.valueAsNumber;
  for (const side of Object.keys(clip.exo)) {
    setPoints(`wearer-${side}`, clip.wearer[side][frame].slice(0, 6));
    setPoints(`foot-${side}`, clip.wearer[side][frame].slice(4));
    setPoints(`exo-${side}`, clip.exo[side][frame]);
  }
  const [x, z] = clip.hip[frame];
  document.getElementById("trunk").setAttribute("transform", `translate(${x ?? 0} ${z ?? 0})`);
  const shown = (value, digits) => value?.toFixed(digits) ?? "n/a";
  const straps = Object.entries(clip.strap).map(([joint, torque]) => `${joint} ${shown(torque[frame], 1)}`);
  readout.textContent = `${clip.time[frame].toFixed(2)} s · straps (N·m): ${straps.join(", ")}`;
  if (clip.ground) {
    const [right, left] = clip.ground.map((force) => shown(force[frame], 0));
    document.getElementById("belt").setAttribute("stroke-dashoffset", clip.travel[frame] % STRIPE_MM);
    readout.textContent += `\nground: right ${right} N, left ${left} N · hip height ${shown(z, 0)} mm`;
  }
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
  scrub.value = Math.max(clip.time.findIndex((time) => time >= data.worst.time), 0);
  scrub.addEventListener("input", () => { pause(); draw(); });
  play.addEventListener("click", () => (request === null ? start() : pause()));
  draw();
}
