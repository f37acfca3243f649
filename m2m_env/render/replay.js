// The replay page. Names from the recording reach the page through textContent only.
const data = JSON.parse(document.getElementById("data").textContent);
const [play, slider, clock, speed, heat] = ["play", "time", "clock", "speed", "heat"].map((id) => document.getElementById(id));
const AXIS = 70, SMALLEST_SYMBOL = 7, views = {};
const KINDS = ["", "inbound", "outbound", "transfer"];
const number = (value) => value.toLocaleString("en");
const skuColour = (sku) => data.colours.sku[sku === NONE ? 2 : sku % data.colours.sku.length];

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
    const [rows, columns] = run.source.shape;
    const view = (views[run.source.shape] ??= new View(run.source.shape, () => show(position)));
    Object.assign(this, { run, view, columns, robot: NONE, cell: NONE });
    this.ground = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    const pen = this.ground.getContext("2d");
    run.field.grid.forEach((kind, cell) => {
      pen.fillStyle = data.colours.ground[kind];
      pen.fillRect(cell % columns, Math.floor(cell / columns), 1, 1);
    });
    section.classList.toggle("wide", view.least < SMALLEST_SYMBOL);
    view.listen(this.floor, (cell) => this.select(cell));
    this.chart.onclick = (event) => show(Math.round((last * ((1000 * event.offsetX) / this.chart.clientWidth - AXIS)) / (980 - AXIS)));
  }

  fill(pen, cell, colour) {
    const [x, y] = this.view.centre(cell), { size } = this.view;
    pen.fillStyle = colour;
    pen.fillRect(x - size / 2, y - size / 2, size, size);
  }

  select(cell) {
    Object.assign(this, { cell, robot: this.run.field.robot_cell.indexOf(cell) });
    this.draw();
  }

  draw() {
    const { run, view, floor } = this, pen = floor.getContext("2d"), isFar = view.size < SMALLEST_SYMBOL;
    Object.assign(floor, { width: view.width, height: view.height });
    floor.style.touchAction = view.size > view.least ? "none" : "pan-y";
    floor.style.maxHeight = view.height > Math.round(view.rows * view.least) ? "none" : "";
    pen.imageSmoothingEnabled = false;
    pen.drawImage(this.ground, -view.left * view.size, -view.top * view.size, view.columns * view.size, view.rows * view.size);
    if (isFar) {
      // Dots are lost among dark walls.
      pen.fillStyle = "rgb(255 255 255 / 0.65)";
      pen.fillRect(0, 0, floor.width, floor.height);
    }
    const most = heat.checked ? this.drawCongestion(pen) : isFar || this.drawItems(pen);
    if (isFar) this.drawDots(pen);
    else this.drawRobots(pen);
    this.drawChart(this.chart.getContext("2d"));
    this.stats.textContent = `${number(run.done[run.time])} tasks completed, ${run.rate(run.time, Infinity).toFixed(1)} a minute`;
    const scale = heat.checked ? ` The darkest cell saw robots wait or turn back ${number(most)} times in the run.` : "";
    const dots = isFar && !heat.checked ? " From this far, robots are dots: blue if loaded, and otherwise black. Zoom in for items." : "";
    this.detail.textContent = this.describe() + scale + dots;
  }

  drawCongestion(pen) {
    const waits = this.run.congestion, most = waits.reduce((a, b) => Math.max(a, b)), { shows } = this.view;
    waits.forEach((count, cell) => count && shows(cell) && this.fill(pen, cell, `rgb(213 94 0 / ${count / most})`));
    return most;
  }

  drawItems(pen) {
    const { items, grid, task_kind, task_sku, task_start, robot_task } = this.run.field, { view } = this, { size, shows } = view;
    const stamp = (symbol, cell, sku) => shows(cell) && SYMBOLS[symbol](pen, ...view.centre(cell), size, skuColour(sku));
    Object.assign(pen, { font: `${0.6 * size}px sans-serif`, textAlign: "center", textBaseline: "middle" });
    items.forEach((sku, cell) => {
      if (sku === NONE || !shows(cell)) return;
      stamp(grid[cell] === STORAGE ? "stock by SKU" : "inbound item", cell, sku);
      pen.fillStyle = sku % data.colours.sku.length ? "#000" : "#fff";
      if (grid[cell] === STORAGE && size >= 12 && !this.run.source.skuNames.length) pen.fillText(sku, ...view.centre(cell), size);
    });
    this.run.buffers.forEach(([oldest], cell) => stamp("inbound item", cell, task_sku[oldest]));
    const carried = new Set(robot_task);
    task_kind.forEach((kind, task) => kind === TRANSFER && !carried.has(task) && stamp("inbound item", task_start[task], NONE));
  }

  // Under the congestion map they would hide it.
  drawDots(pen) {
    const { robot_cell, robot_task } = this.run.field, { shows } = this.view;
    if (!heat.checked) robot_cell.forEach((cell, robot) => shows(cell) && this.fill(pen, cell, robot_task[robot] === NONE ? "#000" : skuColour(0)));
    this.drawPath(pen);
    if (this.robot !== NONE) SYMBOLS.robot(pen, ...this.view.centre(robot_cell[this.robot]), 2 * SMALLEST_SYMBOL);
  }

  drawPath(pen) {
    if (this.robot !== NONE) stroke(pen, this.run.path(this.robot).map((cell) => this.view.centre(cell)), "#000", Math.max(2.5, this.view.size / 4));
  }

  drawRobots(pen) {
    const { run, view } = this, { size, shows } = view, { robot_cell, robot_wait, task_sku } = run.field;
    const seen = [...robot_cell.keys()].filter((robot) => shows(robot_cell[robot]));
    for (const robot of heat.checked || robot_cell.length > data.mostLines ? [] : robot_cell.keys()) {
      const { task, goal, loaded } = run.job(robot), colour = loaded ? data.colours.toDestination : data.colours.toStart;
      if (task !== NONE) stroke(pen, [view.centre(robot_cell[robot]), view.centre(goal)], colour, size / 12);
    }
    this.drawPath(pen);
    for (const robot of seen) {
      const { task, loaded } = run.job(robot), symbol = robot_wait[robot] ? "held" : loaded ? "loaded" : "robot";
      SYMBOLS[symbol](pen, ...view.centre(robot_cell[robot]), robot === this.robot ? 1.5 * size : size, loaded && skuColour(task_sku[task]));
    }
  }

  drawChart(pen) {
    const x = (time) => AXIS + ((980 - AXIS) * time) / Math.max(1, last), y = (rate) => 170 - (135 * rate) / topRate;
    pen.clearRect(0, 0, 1000, 200);
    Object.assign(pen, { fillStyle: "#111", font: "18px sans-serif", textAlign: "right", textBaseline: "middle" });
    for (const rate of [0, topRate / 2, topRate]) {
      stroke(pen, [[x(0), y(rate)], [x(last), y(rate)]], "#ccc", 1);
      pen.fillText(number(rate), AXIS - 6, y(rate));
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
  if (runs.some((run) => run.field.robot_cell.length <= data.mostLines)) {
    entries.push(["to start", line(data.colours.toStart)], ["to destination", line(data.colours.toDestination)]);
  }
  entries.push(["chosen robot's path", line("#000")]);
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
for (const [id, factor] of [["closer", 2], ["farther", 0.5], ["whole", 0]]) {
  document.getElementById(id).onclick = () => Object.values(views).forEach((view) => view.move(factor));
}
addLegend();
show(0);
