// A recording, unpacked, and what can be read from it.
const NONE = -1, STORAGE = 2, INBOUND = 1, TRANSFER = 3;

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
    const now = this.time, { robot_cell, robot_task, allocation, grid } = this.field;
    const [goals, last, earlier] = [0, 1, 2].map(() => new Int32Array(robot_cell.length).fill(NONE));
    this.waits = new Int32Array(grid.length);
    for (let time = 0; time <= this.steps; time++) {
      this.seek(time);
      for (let robot = 0; robot < robot_cell.length; robot++) {
        const cell = robot_cell[robot], goal = allocation[3 * robot + (robot_task[robot] === NONE ? 1 : 2)];
        const onItsWay = goal !== NONE && goal === goals[robot];
        if (onItsWay && (cell === last[robot] || cell === earlier[robot])) this.waits[last[robot]]++;
        goals[robot] = goal;
        earlier[robot] = onItsWay ? last[robot] : NONE;
        last[robot] = cell;
      }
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
