// The orders of a run: which are open at each station, and which are late. Their names reach the page through textContent only.
const MOST_ORDERS = 24, LATE = "#b3001b";

function readOrders(values) {
  return Array.from({ length: values.length / 7 }, (_, row) => {
    const [order, lines, station, arrived, due, started, done] = values.subarray(7 * row, 7 * row + 7);
    return { order, lines, station, arrived, due, started, done };
  });
}

const orderName = (run, order) => String(run.source.orderNames[order] ?? order);
const isLate = (run, { due }) => due !== NONE && run.time > due;

// At the present step: the open orders by station, late ones first, and those that have arrived but not started.
function ordersNow(run) {
  const { grid } = run.field, waiting = [], hasCome = (step) => step !== NONE && step <= run.time;
  const open = new Map((run.stations ??= [...grid.keys()].filter((cell) => SENDS_OUT.includes(grid[cell]))).map((cell) => [cell, []]));
  for (const order of run.orders) {
    if (hasCome(order.arrived) && !hasCome(order.done)) (hasCome(order.started) ? open.get(order.station) : waiting)?.push(order);
  }
  for (const orders of [waiting, ...open.values()]) orders.sort((a, b) => isLate(run, b) - isLate(run, a));
  return { open, waiting };
}

function describeOrders(run, { open, waiting }) {
  const started = [...open.values()].flat(), late = (orders) => number(orders.filter((order) => isLate(run, order)).length);
  const done = run.orders.filter((order) => order.done !== NONE && order.done <= run.time);
  const doneLate = done.filter((order) => order.due !== NONE && order.done > order.due).length;
  return `Orders: ${number(done.length)} done (${number(doneLate)} late), ${number(started.length)} open (${late(started)} late) and ${number(waiting.length)} not started (${late(waiting)} late).`;
}

function orderLabel(run, order) {
  const label = document.createElement("span"), due = order.due === NONE ? "" : `, due at ${number(order.due)}`;
  label.textContent = orderName(run, order.order) + (isLate(run, order) ? " late" : "");
  label.className = isLate(run, order) ? "late" : "";
  label.title = `${counted(order.lines, "line")}, arrived at step ${number(order.arrived)}${due}`;
  return label;
}

function listOrders(run, table, { open, waiting }) {
  const rows = [...open].filter(([, orders]) => orders.length).map(([cell, orders]) => [place(run, cell), `${orders.length} of ${orders.length + run.field.free_slots[cell]}`, orders]);
  table.tBodies[0].replaceChildren();
  for (const [where, slots, orders] of [...rows, ...(waiting.length ? [["not started", "", waiting]] : [])]) {
    const row = table.tBodies[0].insertRow(), more = orders.length - MOST_ORDERS;
    row.insertCell().textContent = where;
    row.insertCell().textContent = slots;
    row.insertCell().append(...orders.slice(0, MOST_ORDERS).map((order) => orderLabel(run, order)), more > 0 ? `and ${number(more)} more` : "");
  }
}

// The number of a station's open orders, in a box at its corner.
function drawOrderCount(pen, x, y, size, count, hasLate) {
  Object.assign(pen, { fillStyle: hasLate ? LATE : "#fff", strokeStyle: "#000", lineWidth: size / 14 });
  Object.assign(pen, { font: `bold ${0.75 * size}px sans-serif`, textAlign: "center", textBaseline: "middle" });
  pen.fillRect(x - size / 2, y - size / 2, size, size);
  pen.strokeRect(x - size / 2, y - size / 2, size, size);
  pen.fillStyle = hasLate ? "#fff" : "#000";
  pen.fillText(count, x, y + size / 16, 0.9 * size);
}

function drawOrderCounts(pen, run, view, { open }) {
  const { shows } = view, size = Math.max(0.85 * view.size, 16);
  for (const [cell, orders] of open) {
    const [x, y] = view.centre(cell), inside = (value, end) => clamp(value, size / 2, end - size / 2);
    if (orders.length && shows(cell)) drawOrderCount(pen, inside(x + view.size / 2, view.width), inside(y - view.size / 2, view.height), size, orders.length, isLate(run, orders[0]));
  }
}
