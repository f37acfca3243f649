// What the replay draws with, and its legend.
const data = JSON.parse(document.getElementById("data").textContent);
const runColour = (index) => data.colours.runs[index % data.colours.runs.length];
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
  "chosen start"(pen, x, y, size) {
    outline(pen, [[x - size, y], [x, y - size], [x + size, y], [x, y + size]], size / 6);
  },
  "chosen destination"(pen, x, y, size) {
    const arm = 0.7 * size;
    outline(pen, [[x - arm, y - arm], [x + arm, y - arm], [x + arm, y + arm], [x - arm, y + arm]], size / 6);
  },
};

// A wedge that points the way that a robot faces.
function drawHeading(pen, x, y, size, heading) {
  const [dx, dy] = [[0, -1], [1, 0], [0, 1], [-1, 0]].at(heading - 1) ?? [0, 0];
  pen.fillStyle = "#000";
  pen.beginPath();
  for (const [ahead, aside] of [[0.5, 0], [0, 0.28], [0, -0.28]]) pen.lineTo(x + size * (ahead * dx + aside * dy), y + size * (ahead * dy + aside * dx));
  pen.fill();
}

// The number of an errand that the chosen robot has yet to visit.
function drawErrand(pen, x, y, size, count) {
  SYMBOLS["stock by SKU"](pen, x, y, 1.3 * size, "#000");
  Object.assign(pen, { fillStyle: "#fff", font: `bold ${0.9 * size}px sans-serif`, textAlign: "center", textBaseline: "middle" });
  pen.fillText(count, x, y, size);
}

function stroke(pen, points, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

// Black on white, so that it shows among walls too.
function outline(pen, corners, width) {
  const ring = [...corners, corners[0], corners[1]];
  stroke(pen, ring, "#fff", 2.2 * width);
  stroke(pen, ring, "#000", width);
}

// The keyboard's cursor: the four corners of a cell.
function drawCursor(pen, x, y, size) {
  for (const [across, down] of [[-1, -1], [1, -1], [1, 1], [-1, 1]]) {
    const corner = [[0.2, 0.5], [0.5, 0.5], [0.5, 0.2]].map(([dx, dy]) => [x + across * dx * size, y + down * dy * size]);
    stroke(pen, corner, "#fff", size / 5);
    stroke(pen, corner, "#c0008f", size / 9);
  }
}

function addLegend(runs) {
  const line = (colour) => (pen) => stroke(pen, [[0, 14], [28, 14]], colour, 4);
  const entries = Object.entries(SYMBOLS).map(([name, symbol]) => [name, (pen) => symbol(pen, 14, 14, name.startsWith("chosen") ? 13 : 28, skuColour(0))]);
  if (runs.some((run) => run.field.robot_cell.length <= data.mostLines)) {
    entries.push(["to start", line(data.colours.toStart)], ["to destination", line(data.colours.toDestination)]);
    if (runs.some(hasRelocations)) entries.push(["relocation", line(data.colours.relocation)]);
  }
  entries.push(["chosen robot's path", line("#000")]);
  if (runs.some((run) => run.field.task_errands)) entries.push(["chosen errand", (pen) => drawErrand(pen, 14, 14, 22, 1)]);
  if (runs.some((run) => run.field.robot_heading)) {
    entries.push(["heading", (pen) => [SYMBOLS.robot, drawHeading].forEach((paint) => paint(pen, 14, 14, 28, 2))]);
  }
  if (runs.some((run) => run.field.battery)) {
    entries.push(["charge", (pen) => drawBattery(pen, 14, 4, 28, 0.7)], ["low charge", (pen) => drawBattery(pen, 14, 4, 28, data.lowCharge)]);
  }
  if (runs.some((run) => run.orders)) {
    entries.push(["open orders", (pen) => drawOrderCount(pen, 14, 14, 26, 2, false)], ["some late", (pen) => drawOrderCount(pen, 14, 14, 26, 2, true)]);
  }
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
