// What the replay says. These texts hold users' names, so they reach the page through textContent only.
const KINDS = ["", "inbound", "outbound", "transfer"];
const HEADINGS = ["", "up", "right", "down", "left"];
const number = (value) => value.toLocaleString("en");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const skuName = (run, sku) => (sku === NONE ? "" : String(run.source.skuNames[sku] ?? sku));
const ofSku = (run, sku) => (sku === NONE ? "" : ` of SKU ${skuName(run, sku)}`);
const place = (run, cell) => `row ${Math.floor(cell / run.source.shape[1])}, column ${cell % run.source.shape[1]}`;

function describeTask(run, task) {
  const { task_kind, task_id, task_sku, task_released, task_units, task_order } = run.field;
  const order = run.orders && task_order[task] !== NONE ? ` for order ${orderName(run, task_order[task])}` : "";
  const units = run.orders ? ` (${counted(task_units[task], "unit")}${order})` : "";
  return `${KINDS[task_kind[task]]} task ${task_id[task]}${ofSku(run, task_sku[task])}${units}, ${counted(run.time - task_released[task], "step")} old`;
}

function describeWaitingTask(run, task) {
  const [first, ...others] = run.startsOf(task), more = others.length ? ` and ${counted(others.length, "other cell")}` : "";
  if (first === undefined) return `No cell holds an item for ${describeTask(run, task)}.`;
  return `The marks show where ${describeTask(run, task)}, can start: ${place(run, first)}${more}.`;
}

function describeRobot(run, robot) {
  const { task, start, destination, loaded, relocates } = run.job(robot), { items, task_sku, robot_charge, robot_wait } = run.field, wait = robot_wait[robot];
  const cause = run.isBrokenDown(robot) ? "a breakdown" : run.isTurning(robot) ? "a turn" : robot_charge?.[robot] === 0 && !isOnCharger(run, robot) ? "an empty battery" : "a pickup or drop";
  const faces = run.field.robot_heading ? ` It faces ${HEADINGS[run.field.robot_heading[robot]]}.` : "";
  const held = faces + (wait ? ` Held for ${counted(wait, "more step")} by ${cause}.` : "");
  if (task === NONE) return `Robot ${robot} has no job.${held}${describeCharge(run, robot)}`;
  const what = relocates ? `an item${ofSku(run, loaded ? task_sku[task] : items[start])} to relocate it` : describeTask(run, task);
  const errands = run.errands(task).length, via = errands ? `, with ${counted(errands, "more errand")} on the way` : "";
  const job = `Robot ${robot} ${loaded ? "carries" : "fetches"} ${what}, from ${place(run, start)} to ${place(run, destination)}${via}.`;
  return job + held + describeCharge(run, robot) + describeDetour(run, run.path(robot), destination);
}

// Why a robot's path ends elsewhere than at the destination that its job has now.
function describeDetour(run, path, destination) {
  const end = run.time + path.length - 1;
  if (path.at(-1) === destination) return "";
  if (end === run.steps) return " Its path stops short, because the recording ends first.";
  if (path.length > LONGEST_PATH) return ` Its path is drawn for ${number(LONGEST_PATH)} steps only.`;
  return ` Its path ends at ${place(run, path.at(-1))}, because the policy changes this job by step ${number(end)}.`;
}

function describeCell(run, cell) {
  const { items, grid, task_sku } = run.field, buffer = run.buffers.get(cell), kind = data.groundNames[grid[cell]];
  if (buffer) return `The buffer at ${place(run, cell)} holds ${number(buffer.length)}; the oldest is an item${ofSku(run, task_sku[buffer[0]])}.`;
  if (items[cell] >= 0) return `An item${ofSku(run, items[cell])}${run.orders ? ` with ${counted(run.field.item_units[cell], "unit")}` : ""} at ${place(run, cell)}.`;
  if (run.orders && SENDS_OUT.includes(grid[cell])) return `The ${kind} at ${place(run, cell)} has ${counted(run.field.free_slots[cell], "free slot")} for orders.`;
  if (kind?.endsWith("station")) return `The ${kind} at ${place(run, cell)} is empty.`;
  if (grid[cell] === CHARGER) return `The charger at ${place(run, cell)} is free.`;
  if (grid[cell] === STORAGE) return `The storage cell at ${place(run, cell)} is empty.`;
  return "Click a robot to follow it, or an item or a task. On the keyboard, use the arrow keys and Enter.";
}

function describePool(run) {
  const open = run.open[run.time], carried = run.field.robot_task.filter((task) => task !== NONE && run.field.task_kind[task] !== RELOCATION).length, taken = run.holders.size;
  const backlog = run.backlog ? `The backlog outside it holds ${number(run.backlog[run.time])}.` : "This recording does not have the backlog.";
  return `The pool holds ${counted(open, "open task")}: ${number(carried)} carried, ${number(taken - carried)} being fetched and ${number(open - taken)} waiting. ${backlog}`;
}

function describeDemand([one, other]) {
  if (!other) return "";
  const shared = [...one.demand].filter(([id]) => other.demand.has(id));
  const isSame = shared.length && shared.every(([id, task]) => other.demand.get(id) === task);
  if (one.orders || other.orders) return isSame ? "In both runs, each order arrives and is due at the same time." : "These runs face different demand. For the same, run both on one seed.";
  return isSame
    ? `Both runs face the same demand: each of the ${number(shared.length)} tasks that both saw has the same kind, SKU and arrival time in both.`
    : "These runs face different tasks. For the same demand, run both on one seed with --set demand=fixed.";
}
