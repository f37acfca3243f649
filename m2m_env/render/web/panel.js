// One run's floor, and the tasks under it.
const SMALLEST_SYMBOL = 7, LISTED = 5;
const TAP_SLACK = 8; // pixels beside a robot's cell in which a tap still chooses it
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const ZOOMS = { "+": 2, "=": 2, "-": 0.5 };

class Panel {
  // `controls` is shared by all panels. It says which robot is followed, and how congestion is shown.
  constructor(run, index, view, controls) {
    const section = document.getElementById("panel").content.firstElementChild.cloneNode(true);
    document.getElementById("panels").append(section);
    Object.assign(section.querySelector("h2"), { textContent: run.source.title }).style.borderColor = runColour(index);
    for (const name of ["stats", "floor", "detail", "open", "orders"]) this[name] = section.querySelector(`.${name}`);
    const [rows, columns] = run.source.shape;
    Object.assign(this, { run, view, controls, cell: NONE, taskId: NONE, cursor: NONE });
    this.rows = Array.from({ length: LISTED }, () => this.addRow(section.querySelector("tbody")));
    this.ground = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    const pen = this.ground.getContext("2d");
    run.field.grid.forEach((kind, cell) => {
      pen.fillStyle = data.colours.ground[kind];
      pen.fillRect(cell % columns, Math.floor(cell / columns), 1, 1);
    });
    section.classList.toggle("wide", view.least < SMALLEST_SYMBOL);
    // Panels share a view, which was last aimed at the robot of another.
    this.floor.addEventListener("pointerdown", () => this.aim());
    view.listen(this.floor, (point) => this.choose(this.robotNear(point), { cell: view.cellAt(point) }), () => (controls.keepsInView = false));
    this.floor.onkeydown = (event) => this.press(event);
    this.floor.onblur = () => {
      this.cursor = NONE;
      view.redraw();
    };
  }

  robotNear([x, y]) {
    const { view, floor } = this;
    let nearest = NONE, least = view.size / 2 + (TAP_SLACK * floor.width) / floor.clientWidth;
    this.run.field.robot_cell.forEach((cell, robot) => {
      const [left, top] = view.centre(cell), gap = Math.max(Math.abs(left - x), Math.abs(top - y));
      if (gap < least) [nearest, least] = [robot, gap];
    });
    return nearest;
  }

  // The arrows move a cursor, which the picture follows. With Shift they move it ten cells.
  press(event) {
    const { view } = this, { key } = event, isChoice = key === "Enter" || key === " ";
    if (event.ctrlKey || event.metaKey || event.altKey || !(key in ARROWS || key in ZOOMS || isChoice || key === "Escape")) return;
    event.preventDefault();
    if (key in ZOOMS) return view.move(ZOOMS[key], this.cursor === NONE ? undefined : view.centre(this.cursor));
    if (key === "Escape") return this.choose(NONE, {});
    if (this.cursor === NONE) this.cursor = view.cellAt([view.width / 2, view.height / 2]);
    if (isChoice) return this.choose(this.run.field.robot_cell.indexOf(this.cursor), { cell: this.cursor });
    const [down, right] = ARROWS[key].map((step) => step * (event.shiftKey ? 10 : 1));
    const row = clamp(Math.floor(this.cursor / view.columns) + down, 0, view.rows - 1);
    this.cursor = row * view.columns + clamp((this.cursor % view.columns) + right, 0, view.columns - 1);
    this.controls.keepsInView = false;
    view.centreOn(this.cursor);
    view.redraw();
  }

  addRow(body) {
    const row = body.insertRow(), button = document.createElement("button");
    for (let column = 0; column < 5; column++) row.insertCell();
    row.cells[0].append(button);
    button.onclick = () => {
      const taskId = Number(button.textContent), task = this.run.slotOf(taskId), [start] = this.run.startsOf(task);
      if (start !== undefined) this.view.centreOn(start);
      this.choose(this.run.holders.get(task) ?? NONE, { taskId });
    };
    return row;
  }

  choose(robot, others) {
    Object.assign(this, { cell: NONE, taskId: NONE }, robot === NONE ? others : {});
    this.controls.follow(robot);
  }

  // The robot that is followed, or else the one that has the chosen task at this step.
  get robot() {
    const { run, controls } = this;
    if (controls.robot === NONE) return this.taskId === NONE ? NONE : (run.holders.get(run.slotOf(this.taskId)) ?? NONE);
    return controls.robot < run.field.robot_cell.length ? controls.robot : NONE;
  }

  aim() {
    if (this.robot !== NONE && this.controls.keepsInView) this.view.centreOn(this.run.field.robot_cell[this.robot]);
  }

  fill(pen, cell, colour) {
    const [x, y] = this.view.centre(cell), { size } = this.view;
    pen.fillStyle = colour;
    pen.fillRect(x - size / 2, y - size / 2, size, size);
  }

  draw() {
    this.aim();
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
    const { mostWaits } = this.controls;
    if (mostWaits) this.drawCongestion(pen, mostWaits);
    else if (!isFar) this.drawItems(pen);
    if (isFar) this.drawDots(pen);
    else this.drawRobots(pen);
    this.drawEnds(pen);
    if (run.orders) this.showOrders(pen);
    if (this.cursor !== NONE) drawCursor(pen, ...view.centre(this.cursor), Math.max(view.size, 16));
    const ended = run.time === run.steps ? ` The recording ends at step ${number(run.steps)}.` : "";
    this.stats.textContent = `${counted(run.done[run.time], "task")} completed, ${run.rate(run.time, Infinity).toFixed(1)} a minute.${ended}`;
    const scale = mostWaits ? ` The darkest cell of this run has ${number(Math.round(run.mostWaits))}.` : "";
    const dots = isFar && !mostWaits ? " From this far, robots are dots: blue if loaded, and otherwise black. Zoom in for items." : "";
    this.detail.textContent = this.describe() + scale + dots;
    this.open.textContent = describePool(run) + describeBetweenJobs(run);
    this.listTasks();
  }

  showOrders(pen) {
    const { run, orders } = this, now = ordersNow(run);
    drawOrderCounts(pen, run, this.view, now);
    Object.assign(orders, { hidden: false }).caption.textContent = describeOrders(run, now);
    listOrders(run, orders, now);
  }

  describe() {
    const { run, robot } = this, task = run.slotOf(this.taskId);
    if (robot !== NONE) return describeRobot(run, robot);
    if (this.controls.robot !== NONE) return `This run has no robot ${this.controls.robot}.`;
    if (task !== NONE) return describeWaitingTask(run, task);
    return this.taskId === NONE ? describeCell(run, this.cell) : `Task ${this.taskId} is not in the pool at this step.`;
  }

  listTasks() {
    const { run } = this, { task_id, task_kind, task_sku, task_released, robot_task } = run.field;
    const oldest = run.oldest(LISTED), { holders } = run;
    this.rows.forEach((row, index) => {
      const task = oldest[index], robot = holders.get(task);
      const holder = robot === undefined ? "waiting" : `${robot} ${robot_task[robot] === NONE ? "fetches" : "carries"} it`;
      const texts = task === undefined ? [] : [task_id[task], KINDS[task_kind[task]], skuName(run, task_sku[task]), number(run.time - task_released[task]), holder];
      [row.cells[0].firstChild, ...[...row.cells].slice(1)].forEach((element, column) => (element.textContent = texts[column] ?? ""));
      row.cells[0].firstChild.hidden = task === undefined;
    });
  }

  drawCongestion(pen, most) {
    const { shows } = this.view;
    this.run.congestion.forEach((waits, cell) => waits && shows(cell) && this.fill(pen, cell, `rgb(213 94 0 / ${waits / most})`));
  }

  // The ends of the followed robot's job, or the cells where a chosen task can start.
  drawEnds(pen) {
    const { run, view } = this, stamp = (symbol, cell) => SYMBOLS[symbol](pen, ...view.centre(cell), Math.max(view.size, 12));
    if (this.robot === NONE) return run.startsOf(run.slotOf(this.taskId)).forEach((cell) => stamp("chosen start", cell));
    const { task, start, destination, loaded } = run.job(this.robot);
    if (task !== NONE && !loaded) stamp("chosen start", start);
    run.errands(task).forEach((cell, index) => drawErrand(pen, ...view.centre(cell), Math.max(view.size, 12), index + 1));
    if (task !== NONE) stamp("chosen destination", destination);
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
    if (!this.controls.mostWaits) robot_cell.forEach((cell, robot) => shows(cell) && this.fill(pen, cell, robot_task[robot] === NONE ? "#000" : skuColour(0)));
    this.drawPath(pen);
    if (this.robot !== NONE) SYMBOLS.robot(pen, ...this.view.centre(robot_cell[this.robot]), 2 * SMALLEST_SYMBOL);
  }

  drawPath(pen) {
    if (this.robot !== NONE) stroke(pen, this.run.path(this.robot).map((cell) => this.view.centre(cell)), "#000", Math.max(2.5, this.view.size / 4));
  }

  drawRobots(pen) {
    const { run, view } = this, { size, shows } = view, { robot_cell, robot_wait, task_sku } = run.field;
    const seen = [...robot_cell.keys()].filter((robot) => shows(robot_cell[robot]));
    const hasLines = !this.controls.mostWaits && this.robot === NONE && robot_cell.length <= data.mostLines;
    for (const robot of hasLines ? robot_cell.keys() : []) {
      const { task, goal, loaded, relocates } = run.job(robot), colour = relocates ? data.colours.relocation : loaded ? data.colours.toDestination : data.colours.toStart;
      if (task !== NONE) stroke(pen, [view.centre(robot_cell[robot]), view.centre(goal)], colour, size / 12);
    }
    this.drawPath(pen);
    for (const robot of seen) {
      const { task, loaded } = run.job(robot), symbol = robot_wait[robot] && !run.isTurning(robot) ? "held" : loaded ? "loaded" : "robot";
      const spot = [pen, ...view.centre(robot_cell[robot]), robot === this.robot ? 1.5 * size : size];
      SYMBOLS[symbol](...spot, loaded && skuColour(task_sku[task]));
      if (run.field.robot_heading) drawHeading(...spot, run.field.robot_heading[robot]);
      if (run.field.battery) drawBattery(...spot, chargeOf(run, robot));
    }
  }
}
