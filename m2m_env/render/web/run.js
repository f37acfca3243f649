// A recording, unpacked, and what can be read from it.
const NONE = -1, STORAGE = 2, INBOUND = 1, OUTBOUND = 2, TRANSFER = 3, RELOCATION = 4, CHARGER = 7, SENDS_OUT = [3, 6];
const LONGEST_PATH = 2000;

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
    const arrays = await Promise.all(["first", "counts", "gaps", "deltas", "completed", "pooled", "breakdowns", "turns", "orders", "rescues", "relocated"].map((name) => unpack(source[name])));
    return new Run(source, ...arrays, source.backlog && (await unpack(source.backlog)));
  }

  constructor(source, frame, counts, gaps, deltas, completed, pooled, breakdowns, turns, orders, rescues, relocated, backlog) {
    Object.assign(this, { source, frame, deltas, breakdowns, turns, rescues, relocated, backlog, time: 0, steps: counts.length, field: {} });
    this.ends = runningSums(counts);
    this.indices = runningSums(gaps).subarray(1);
    this.done = runningSums(completed);
    let offset = 0;
    for (const [name, size] of Object.entries(source.sizes)) this.field[name] = frame.subarray(offset, (offset += size));
    this.readPooled(pooled);
    this.orders = this.field.free_slots && readOrders(orders);
    // Which tasks an order makes depends on the policy, so the orders themselves are the demand.
    if (this.orders) this.demand = new Map(this.orders.map(({ order, arrived, due }) => [order, `${arrived} ${due}`]));
  }

  // From the simulator's events, `open` gets the number of tasks in the pool at each step, and `demand` each task's facts by its id.
  readPooled(pooled) {
    const entered = new Int32Array(this.steps + 1);
    this.demand = new Map();
    for (let i = 0; i < pooled.length; i += 5) {
      const [time, task, kind, sku, waited] = pooled.subarray(i, i + 5);
      entered[time]++;
      this.demand.set(task, `${kind} ${sku} ${time - waited}`);
    }
    this.open = runningSums(entered).subarray(1).map((count, time) => count - this.done[time]);
  }

  // `holds` lists a time, a robot and a number of steps for each hold, in the order of time. None lasts over `longest`.
  isHeldBy(holds, robot, longest = Infinity) {
    let [low, high] = [0, holds.length / 3];
    while (low < high) {
      const middle = (low + high) >> 1;
      [low, high] = holds[3 * middle] <= this.time ? [middle + 1, high] : [low, middle];
    }
    for (let i = 3 * low - 3; i >= 0 && holds[i] + longest > this.time; i -= 3) {
      if (holds[i + 1] === robot) return this.time < holds[i] + holds[i + 2];
    }
    return false;
  }

  isBrokenDown(robot) {
    return this.isHeldBy(this.breakdowns, robot);
  }

  isTurning(robot) {
    return this.isHeldBy(this.turns, robot, this.field.turn_time?.[0]);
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
    return { task, start, destination, loaded: this.field.robot_task[robot] !== NONE, goal: this.goal(robot), relocates: this.field.task_kind[task] === RELOCATION };
  }

  // The same rule as `goal_of` in the simulator.
  goal(robot) {
    const carried = this.field.robot_task[robot];
    return this.errands(carried)[0] ?? this.field.allocation[3 * robot + 1 + (carried !== NONE)];
  }

  // The cells that a task has yet to visit between its start and its destination.
  errands(task) {
    const { task_errands, task_kind } = this.field;
    if (!task_errands || task === NONE) return [];
    const width = task_errands.length / task_kind.length;
    return task_errands.subarray(task * width, (task + 1) * width).filter((cell) => cell !== NONE);
  }

  // By task of the demand, the robot whose first job it is.
  get holders() {
    const holders = new Map(Array.from(this.field.robot_cell, (_, robot) => [this.field.allocation[3 * robot], robot]));
    for (const task of holders.keys()) if (task === NONE || this.field.task_kind[task] === RELOCATION) holders.delete(task);
    return holders;
  }

  slotOf(id) {
    return id === NONE ? NONE : this.field.task_id.findIndex((other, slot) => other === id && this.field.task_kind[slot]);
  }

  oldest(count) {
    const { task_kind, task_id, task_released } = this.field, found = [];
    const order = (a, b) => task_released[a] - task_released[b] || task_id[a] - task_id[b];
    task_kind.forEach((kind, slot) => {
      if (!kind || kind === RELOCATION || (found.length === count && order(slot, found[count - 1]) > 0)) return;
      found.push(slot);
      found.sort(order).splice(count);
    });
    return found;
  }

  startsOf(task) {
    const { task_kind, task_start, task_sku, items, grid } = this.field;
    if (task_kind[task] !== OUTBOUND) return task === NONE ? [] : [task_start[task]];
    return [...items.keys()].filter((cell) => grid[cell] === STORAGE && items[cell] === task_sku[task]);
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
    while (task !== NONE && this.job(robot).task === task && this.time < Math.min(this.steps, now + LONGEST_PATH)) {
      this.seek(this.time + 1);
      cells.push(this.field.robot_cell[robot]);
    }
    this.seek(now);
    return cells;
  }

  // For each cell, how often in 1,000 steps a robot stood still or turned back on it, short of its goal.
  // A robot that turns, or is held for a pickup, a drop or a breakdown, does not count.
  get congestion() {
    if (this.waits) return this.waits;
    const now = this.time, { robot_cell, robot_wait, robot_heading, grid } = this.field;
    const [goals, last, earlier, held, faced] = [0, 1, 2, 3, 4].map(() => new Int32Array(robot_cell.length).fill(NONE));
    this.waits = new Float64Array(grid.length);
    for (let time = 0; time <= this.steps; time++) {
      this.seek(time);
      for (let robot = 0; robot < robot_cell.length; robot++) {
        const cell = robot_cell[robot], goal = this.goal(robot);
        const onItsWay = goal !== NONE && goal === goals[robot] && held[robot] <= 0 && (!robot_heading || robot_heading[robot] === faced[robot]);
        faced[robot] = robot_heading?.[robot];
        if (onItsWay && (cell === last[robot] || cell === earlier[robot])) this.waits[last[robot]] += 1000 / this.steps;
        goals[robot] = goal;
        held[robot] = robot_wait[robot];
        earlier[robot] = onItsWay ? last[robot] : NONE;
        last[robot] = cell;
      }
    }
    this.seek(now);
    return this.waits;
  }

  get mostWaits() {
    return (this.most ??= this.congestion.reduce((a, b) => Math.max(a, b)));
  }

  // Tasks a minute, over the window that ends at `time`.
  rate(time, window) {
    const from = Math.max(0, time - window);
    return time ? (60 * (this.done[time] - this.done[from])) / (time - from) : 0;
  }
}
