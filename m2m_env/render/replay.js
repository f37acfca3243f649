// The replay page. Names from the recording reach the page through textContent only.
const data = JSON.parse(document.getElementById("data").textContent);
const [play, slider, clock, speed, heat] = ["play", "time", "clock", "speed", "heat"].map((id) => document.getElementById(id));
const NONE = -1, STORAGE = 2, INBOUND = 1, TRANSFER = 3;
const KINDS = ["", "inbound", "outbound", "transfer"];
const number = (value) => value.toLocaleString("en");
const skuColour = (sku) => data.colours.sku[sku === NONE ? 2 : sku % data.colours.sku.length];

async function unpack(text) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Int32Array(await new Response(stream).arrayBuffer());
}

function runningSums(values) {
  const sums = new Int32Array(values.length + 1);
  for (let i = 0; i < values.length; i++) sums[i + 1] = sums[i] + values[i];
  return sums;
}

// One recording. Changes are differences, so it plays backwards as easily as forwards.
class Run {
  static async load(source) {
    const arrays = await Promise.all(["first", "counts", "gaps", "deltas", "completed"].map((name) => unpack(source[name])));
    return new Run(source, ...arrays);
  }

  constructor(source, frame, counts, gaps, deltas, completed) {
    Object.assign(this, { source, frame, deltas, time: 0, steps: counts.length, field: {} });
    this.ends = runningSums(counts);
    this.indices = runningSums(gaps).subarray(1);
    this.done = runningSums(completed);
    let offset = 0;
    for (const [name, size] of Object.entries(source.sizes)) this.field[name] = frame.subarray(offset, (offset += size));
  }

  seek(time) {
    time = Math.min(time, this.steps);
    const { frame, indices, deltas } = this, from = this.ends[this.time], to = this.ends[time];
    for (let i = from; i < to; i++) frame[indices[i]] += deltas[i];
    for (let i = to; i < from; i++) frame[indices[i]] -= deltas[i];
    this.time = time;
  }

  job(robot) {
    const [task, start, destination] = this.field.allocation.subarray(3 * robot, 3 * robot + 3);
    const loaded = this.field.robot_task[robot] !== NONE;
    return { task, start, destination, loaded, goal: loaded ? destination : start };
  }

  // For each shared station, the inbound tasks whose items wait in its buffer, oldest first.
  get buffers() {
    const { shared_stations, task_kind, task_id, task_start, robot_task } = this.field;
    const buffers = new Map(), carried = new Set(robot_task);
    const waiting = [...task_kind.keys()].filter((task) => shared_stations && task_kind[task] === INBOUND && !carried.has(task));
    for (const task of waiting.sort((a, b) => task_id[a] - task_id[b])) {
      if (!buffers.has(task_start[task])) buffers.set(task_start[task], []);
      buffers.get(task_start[task]).push(task);
    }
    return buffers;
  }

  // The cells that a robot goes on to visit, until it has finished its present task.
  path(robot) {
    const now = this.time, cells = [this.field.robot_cell[robot]], { task } = this.job(robot);
    while (task !== NONE && this.job(robot).task === task && this.time < Math.min(this.steps, now + 2000)) {
      this.seek(this.time + 1);
      cells.push(this.field.robot_cell[robot]);
    }
    this.seek(now);
    return cells;
  }

  // For each cell, the steps in the whole run on which a robot stood still or turned back, short of its goal.
  get congestion() {
    if (this.waits) return this.waits;
    const now = this.time, trails = Array.from(this.field.robot_cell, () => ({ goal: NONE }));
    this.waits = new Int32Array(this.field.grid.length);
    for (let time = 0; time <= this.steps; time++) {
      this.seek(time);
      this.field.robot_cell.forEach((cell, robot) => {
        const trail = trails[robot], goal = this.field.allocation[3 * robot + (this.field.robot_task[robot] === NONE ? 1 : 2)];
        const onItsWay = goal !== NONE && goal === trail.goal;
        if (onItsWay && (cell === trail.last || cell === trail.earlier)) this.waits[trail.last]++;
        Object.assign(trail, { goal, earlier: onItsWay ? trail.last : NONE, last: cell });
      });
    }
    this.seek(now);
    return this.waits;
  }

  // Tasks a minute, over the window that ends at `time`.
  rate(time, window) {
    const from = Math.max(0, time - window);
    return time ? (60 * (this.done[time] - this.done[from])) / (time - from) : 0;
  }
}

const SYMBOLS = {
  robot: (pen, x, y, size) => SYMBOLS.loaded(pen, x, y, size, "#fff"),
  loaded(pen, x, y, size, colour) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#000", lineWidth: size / 6 });
    pen.beginPath();
    pen.arc(x, y, 0.4 * size, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  },
  held(pen, x, y, size) {
    SYMBOLS.robot(pen, x, y, size);
    const arm = 0.4 * size;
    for (const side of [arm, -arm]) stroke(pen, [[x - side, y - arm], [x + side, y + arm]], data.colours.toDestination, size / 6);
  },
  "stock by SKU"(pen, x, y, size, colour) {
    pen.fillStyle = colour;
    pen.fillRect(x - 0.44 * size, y - 0.44 * size, 0.88 * size, 0.88 * size);
  },
  "inbound item"(pen, x, y, size, colour) {
    pen.fillStyle = colour;
    pen.beginPath();
    for (const [dx, dy] of [[0, -1], [1, 1], [-1, 1]]) pen.lineTo(x + 0.45 * size * dx, y + 0.45 * size * dy);
    pen.fill();
  },
};

function stroke(pen, points, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

class Panel {
  constructor(run) {
    const section = document.getElementById("panel").content.firstElementChild.cloneNode(true);
    document.querySelector("main").append(section);
    section.querySelector("h2").textContent = run.source.title;
    for (const name of ["stats", "floor", "detail", "chart"]) this[name] = section.querySelector(`.${name}`);
    const [rows, columns] = run.source.shape, size = Math.max(2, Math.min(48, Math.floor(1400 / Math.max(rows, columns))));
    Object.assign(this, { run, columns, size, robot: NONE, cell: NONE });
    this.ground = document.createElement("canvas");
    for (const canvas of [this.floor, this.ground]) Object.assign(canvas, { width: columns * size, height: rows * size });
    const pen = this.ground.getContext("2d");
    run.field.grid.forEach((kind, cell) => this.fill(pen, cell, data.colours.ground[kind]));
    this.floor.onclick = (event) => this.select(event);
    this.chart.onclick = (event) => show(Math.round((last * (1000 * event.offsetX / this.chart.clientWidth - 50)) / 930));
  }

  centre(cell) {
    return [((cell % this.columns) + 0.5) * this.size, (Math.floor(cell / this.columns) + 0.5) * this.size];
  }

  fill(pen, cell, colour) {
    const [x, y] = this.centre(cell);
    pen.fillStyle = colour;
    pen.fillRect(x - this.size / 2, y - this.size / 2, this.size, this.size);
  }

  select(event) {
    const scale = this.floor.width / this.floor.clientWidth / this.size;
    this.cell = Math.floor(event.offsetY * scale) * this.columns + Math.floor(event.offsetX * scale);
    this.robot = this.run.field.robot_cell.indexOf(this.cell);
    this.draw();
  }

  draw() {
    const { run } = this, pen = this.floor.getContext("2d");
    pen.drawImage(this.ground, 0, 0);
    const most = heat.checked ? this.drawCongestion(pen) : this.drawItems(pen);
    this.drawRobots(pen);
    this.drawChart(this.chart.getContext("2d"));
    this.stats.textContent = `${number(run.done[run.time])} tasks completed, ${run.rate(run.time, Infinity).toFixed(1)} a minute`;
    const scale = heat.checked ? ` The darkest cell saw robots wait or turn back ${number(most)} times in the run.` : "";
    this.detail.textContent = this.describe() + scale;
  }

  drawCongestion(pen) {
    const waits = this.run.congestion, most = waits.reduce((a, b) => Math.max(a, b));
    waits.forEach((count, cell) => count && this.fill(pen, cell, `rgb(213 94 0 / ${count / most})`));
    return most;
  }

  drawItems(pen) {
    const { items, grid, task_kind, task_sku, task_start, robot_task } = this.run.field, { size } = this;
    Object.assign(pen, { font: `${0.6 * size}px sans-serif`, textAlign: "center", textBaseline: "middle" });
    items.forEach((sku, cell) => {
      if (sku === NONE) return;
      SYMBOLS[grid[cell] === STORAGE ? "stock by SKU" : "inbound item"](pen, ...this.centre(cell), size, skuColour(sku));
      pen.fillStyle = sku % data.colours.sku.length ? "#000" : "#fff";
      if (grid[cell] === STORAGE && size >= 12 && !this.run.source.skuNames.length) pen.fillText(sku, ...this.centre(cell), size);
    });
    this.run.buffers.forEach(([oldest], cell) => SYMBOLS["inbound item"](pen, ...this.centre(cell), size, skuColour(task_sku[oldest])));
    const carried = new Set(robot_task);
    task_kind.forEach((kind, task) => {
      if (kind === TRANSFER && !carried.has(task)) SYMBOLS["inbound item"](pen, ...this.centre(task_start[task]), size, skuColour(NONE));
    });
  }

  drawRobots(pen) {
    const { run, size } = this, { robot_cell, robot_wait, task_sku } = run.field;
    robot_cell.forEach((cell, robot) => {
      const { task, goal, loaded } = run.job(robot), colour = loaded ? data.colours.toDestination : data.colours.toStart;
      if (task !== NONE && !heat.checked) stroke(pen, [this.centre(cell), this.centre(goal)], colour, size / 12);
    });
    if (this.robot !== NONE) stroke(pen, run.path(this.robot).map((cell) => this.centre(cell)), "#000", size / 4);
    robot_cell.forEach((cell, robot) => {
      const { task, loaded } = run.job(robot), symbol = robot_wait[robot] ? "held" : loaded ? "loaded" : "robot";
      SYMBOLS[symbol](pen, ...this.centre(cell), robot === this.robot ? 1.5 * size : size, loaded && skuColour(task_sku[task]));
    });
  }

  drawChart(pen) {
    const x = (time) => 50 + (930 * time) / Math.max(1, last), y = (rate) => 170 - (135 * rate) / topRate;
    pen.clearRect(0, 0, 1000, 200);
    Object.assign(pen, { fillStyle: "#111", font: "18px sans-serif", textAlign: "right", textBaseline: "middle" });
    for (const rate of [0, topRate / 2, topRate]) {
      stroke(pen, [[x(0), y(rate)], [x(last), y(rate)]], "#ccc", 1);
      pen.fillText(number(rate), 44, y(rate));
    }
    pen.fillText(`step ${number(last)}`, x(last), 188);
    pen.textAlign = "left";
    pen.fillText(`Tasks a minute, over the last ${number(rateWindow)} steps`, x(0), 14);
    stroke(pen, this.run.curve.map(([time, rate]) => [x(time), y(rate)]), data.colours.sku[0], 2.5);
    stroke(pen, [[x(this.run.time), y(0)], [x(this.run.time), y(topRate)]], "#000", 1.5);
  }

  describe() {
    const { field, source, time } = this.run, { robot, cell } = this;
    const place = (at) => `row ${Math.floor(at / this.columns)}, column ${at % this.columns}`;
    const sku = (id) => (id === NONE ? "" : ` of SKU ${source.skuNames[id] ?? id}`);
    const buffer = this.run.buffers.get(cell);
    if (robot === NONE && buffer) return `The buffer at ${place(cell)} holds ${number(buffer.length)}; the oldest is an item${sku(field.task_sku[buffer[0]])}.`;
    if (robot === NONE) return field.items[cell] >= 0 ? `An item${sku(field.items[cell])} at ${place(cell)}.` : "Click a robot or an item.";
    const { task, start, destination, loaded } = this.run.job(robot);
    const held = field.robot_wait[robot] ? ` Held for ${field.robot_wait[robot]} more steps.` : "";
    if (task === NONE) return `Robot ${robot} has no job.${held}`;
    const what = `${KINDS[field.task_kind[task]]} task ${field.task_id[task]}${sku(field.task_sku[task])}`;
    const age = `${number(time - field.task_released[task])} steps old`;
    return `Robot ${robot} ${loaded ? "carries" : "fetches"} ${what}, ${age}, from ${place(start)} to ${place(destination)}.${held}`;
  }
}

function addLegend() {
  const line = (colour) => (pen) => stroke(pen, [[0, 14], [28, 14]], colour, 4);
  const entries = Object.entries(SYMBOLS).map(([name, symbol]) => [name, (pen) => symbol(pen, 14, 14, 28, skuColour(0))]);
  entries.push(["to start", line(data.colours.toStart)], ["to destination", line(data.colours.toDestination)], ["chosen robot's path", line("#000")]);
  for (const [kind, name] of Object.entries(data.groundNames)) {
    const paint = (pen) => SYMBOLS["stock by SKU"](pen, 14, 14, 32, data.colours.ground[kind]);
    if (runs.some((run) => run.field.grid.includes(Number(kind)))) entries.push([name, paint]);
  }
  for (const [name, paint] of entries) {
    const entry = document.createElement("span"), canvas = Object.assign(document.createElement("canvas"), { width: 28, height: 28 });
    paint(canvas.getContext("2d"));
    entry.append(canvas, name);
    document.getElementById("legend").append(entry);
  }
}

function show(time) {
  position = Math.max(0, Math.min(last, time));
  slider.value = Math.floor(position);
  clock.textContent = `step ${number(Math.floor(position))} of ${number(last)}`;
  for (const panel of panels) {
    panel.run.seek(Math.floor(position));
    panel.draw();
  }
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

const runs = await Promise.all(data.runs.map(Run.load));
const last = Math.max(...runs.map((run) => run.steps));
const rateWindow = Math.max(10, Math.min(600, Math.round(last / 10)));
for (const run of runs) {
  const times = Array.from({ length: 301 }, (_, index) => Math.round((index * run.steps) / 300));
  run.curve = times.map((time) => [time, run.rate(time, rateWindow)]);
}
const topRate = 20 * Math.ceil(Math.max(1, ...runs.flatMap((run) => run.curve.map(([, rate]) => rate))) / 20);
const panels = runs.map((run) => new Panel(run));
let position = 0, animation;

slider.max = last;
slider.oninput = () => show(Number(slider.value));
heat.onchange = () => show(position);
play.onclick = () => {
  if (position >= last) position = 0;
  setPlaying(play.textContent === "Play");
};
addLegend();
show(0);
