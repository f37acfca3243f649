// What the replay says. These texts hold users' names, so they reach the page through textContent only.
const KINDS = ["", "inbound", "outbound", "transfer"];
const number = (value) => value.toLocaleString("en");
const skuName = (run, sku) => (sku === NONE ? "" : String(run.source.skuNames[sku] ?? sku));
const ofSku = (run, sku) => (sku === NONE ? "" : ` of SKU ${skuName(run, sku)}`);
const place = (run, cell) => `row ${Math.floor(cell / run.source.shape[1])}, column ${cell % run.source.shape[1]}`;

function describeTask(run, task) {
  const { task_kind, task_id, task_sku, task_released } = run.field;
  return `${KINDS[task_kind[task]]} task ${task_id[task]}${ofSku(run, task_sku[task])}, ${number(run.time - task_released[task])} steps old`;
}

function describeRobot(run, robot) {
  const { task, start, destination, loaded } = run.job(robot), wait = run.field.robot_wait[robot];
  const held = wait ? ` Held for ${wait} more steps.` : "";
  if (task === NONE) return `Robot ${robot} has no job.${held}`;
  return `Robot ${robot} ${loaded ? "carries" : "fetches"} ${describeTask(run, task)}, from ${place(run, start)} to ${place(run, destination)}.${held}`;
}

function describeCell(run, cell) {
  const { items, task_sku } = run.field, buffer = run.buffers.get(cell);
  if (buffer) return `The buffer at ${place(run, cell)} holds ${number(buffer.length)}; the oldest is an item${ofSku(run, task_sku[buffer[0]])}.`;
  return items[cell] >= 0 ? `An item${ofSku(run, items[cell])} at ${place(run, cell)}.` : "Click a robot to follow it, or an item or a task.";
}

function describePool(run) {
  const open = run.open[run.time], carried = run.field.robot_task.filter((task) => task !== NONE).length, taken = run.holders.size;
  const backlog = run.backlog ? `The backlog outside it holds ${number(run.backlog[run.time])}.` : "This recording does not have the backlog.";
  return `The pool holds ${number(open)} open tasks: ${number(carried)} carried, ${number(taken - carried)} being fetched and ${number(open - taken)} waiting. ${backlog}`;
}

function describeDemand([one, other]) {
  if (!other) return "";
  const shared = [...one.demand].filter(([id]) => other.demand.has(id));
  return shared.length && shared.every(([id, task]) => other.demand.get(id) === task)
    ? `Both runs face the same demand: each of the ${number(shared.length)} tasks that both saw has the same kind, SKU and arrival time in both.`
    : "These runs face different tasks. For the same demand, run both on one seed with --set demand=fixed.";
}
