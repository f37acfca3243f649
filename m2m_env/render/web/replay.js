// The replay's controls.
const byId = (id) => document.getElementById(id);
const [play, slider, clock, speed, heat, followed] = ["play", "time", "clock", "speed", "heat", "follow"].map(byId);

function show(time) {
  position = Math.max(0, Math.min(last, time));
  const step = (slider.value = Math.floor(position));
  clock.textContent = `step ${number(step)} of ${number(last)}`;
  for (const panel of panels) {
    panel.run.seek(step);
    panel.draw();
  }
  for (const chart of charts) chart.draw(step);
}

function setPlaying(playing) {
  cancelAnimationFrame(animation);
  play.textContent = playing ? "Pause" : "Play";
  let before;
  const tick = (now) => {
    show(position + (speed.value * Math.min(250, now - (before ?? now))) / 1000);
    before = now;
    if (position < last) animation = requestAnimationFrame(tick);
    else setPlaying(false);
  };
  if (playing) animation = requestAnimationFrame(tick);
}

const controls = {
  robot: NONE,
  keepsInView: false,
  mostWaits: 0, // the top of the colour scale that all runs share, or 0 while congestion is not shown
  follow(robot) {
    Object.assign(this, { robot, keepsInView: true });
    followed.value = robot === NONE ? "" : robot;
    byId("notice").textContent = "";
    show(position);
  },
};
const runs = await Promise.all(data.runs.map(Run.load)), views = {};
const last = Math.max(...runs.map((run) => run.steps));
const rateWindow = Math.max(10, Math.min(600, Math.round(last / 10)));
const viewOf = ({ source }) => (views[source.shape] ??= new View(source.shape, () => show(position)));
const panels = runs.map((run, index) => new Panel(run, index, viewOf(run), controls));
const hasBacklog = runs.every((run) => run.backlog);
const charts = [
  new Chart(`Tasks a minute, over the last ${number(rateWindow)} steps`, runs, (run, time) => run.rate(time, rateWindow), show),
  new Chart(`Open tasks in the pool${hasBacklog ? " and the backlog" : ""}`, runs, (run, time) => run.open[time] + (hasBacklog ? run.backlog[time] : 0), show),
];
if (runs.some((run) => run.field.battery)) charts.push(new Chart("Mean charge, in percent", runs, meanCharge, show));
let position = 0, animation;

slider.max = last;
slider.oninput = () => show(Number(slider.value));
followed.max = Math.max(...runs.map((run) => run.field.robot_cell.length)) - 1;
followed.oninput = () => {
  byId("notice").textContent = followed.validity.valid ? "" : `There is no such robot; their numbers run from 0 to ${followed.max}.`;
  Object.assign(controls, { robot: followed.value && followed.validity.valid ? Number(followed.value) : NONE, keepsInView: true });
  for (const view of Object.values(views)) view.move(controls.robot === NONE ? 1 : Math.max(1, (2 * SMALLEST_SYMBOL) / view.size));
};
heat.onchange = () => {
  controls.mostWaits = heat.checked ? Math.max(1, ...runs.map((run) => run.mostWaits)) : 0;
  byId("scale").hidden = !heat.checked;
  const shared = runs.length > 1 ? " Both runs share this scale." : "";
  byId("most").textContent = `${number(Math.round(controls.mostWaits))} times in 1,000 steps that a robot waited or turned back on a cell.${shared}`;
  show(position);
};
play.onclick = () => {
  if (position >= last) position = 0;
  setPlaying(play.textContent === "Play");
};
for (const [id, factor] of [["closer", 2], ["farther", 0.5], ["whole", 0]]) {
  byId(id).onclick = () => Object.values(views).forEach((view) => view.move(factor));
}
onresize = () => show(position);
byId("demand").textContent = describeDemand(runs);
byId("lines").textContent = runs.length > 1 ? "Both runs over time:" : "The run over time:";
runs.forEach(({ source }, index) => {
  const name = Object.assign(document.createElement("span"), { textContent: source.title || `run ${index + 1}` });
  byId("lines").appendChild(name).style.borderColor = runColour(index);
});
// The clock takes the room of its longest text, so that the slider stays where it is.
show(last);
clock.style.minWidth = `${Math.ceil(clock.getBoundingClientRect().width)}px`;
addLegend(runs);
show(0);
