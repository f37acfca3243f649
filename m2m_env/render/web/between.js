// What robots do between jobs: their batteries, the chargers, and relocations.
const chargeOf = (run, robot) => run.field.robot_charge[robot] / run.field.battery[0];
const percent = (share) => `${Math.round(100 * share)}%`;
const isOnCharger = (run, robot) => run.field.grid[run.field.robot_cell[robot]] === CHARGER;
const hasRelocations = (run) => run.field.task_kind.includes(RELOCATION);

// In percent. It moves the run to that time.
function meanCharge(run, time) {
  if (!run.field.battery) return 0;
  run.seek(time);
  return (100 * run.field.robot_charge.reduce((sum, charge) => sum + charge, 0)) / (run.field.robot_charge.length * run.field.battery[0]);
}

// A bar along the bottom of a robot's cell.
function drawBattery(pen, x, y, size, share) {
  const isLow = share <= data.lowCharge, colour = isLow ? data.colours.toDestination : data.colours.charge;
  const [left, top, width, height] = [x - 0.46 * size, y + 0.24 * size, 0.92 * size, 0.24 * size];
  Object.assign(pen, { fillStyle: "#fff", strokeStyle: isLow ? colour : "#000", lineWidth: Math.max(1, size / 20) });
  pen.fillRect(left, top, width, height);
  pen.fillStyle = colour;
  pen.fillRect(left, top, share * width, height);
  pen.strokeRect(left, top, width, height);
}

function describeCharge(run, robot) {
  return run.field.battery ? ` Its charge is ${percent(chargeOf(run, robot))}${isOnCharger(run, robot) ? ", and it is on a charger" : ""}.` : "";
}

function describeBetweenJobs(run) {
  const { grid, robot_cell, battery } = run.field, robots = [...robot_cell.keys()], soFar = (times) => times.filter((time) => time <= run.time).length;
  let text = "";
  if (battery) {
    const least = robots.reduce((low, robot) => Math.min(low, chargeOf(run, robot)), 1), taken = robots.filter((robot) => isOnCharger(run, robot)).length;
    run.chargers ??= grid.filter((kind) => kind === CHARGER).length;
    text += ` The mean charge is ${Math.round(meanCharge(run, run.time))}% and the least ${percent(least)}, with ${number(taken)} of ${counted(run.chargers, "charger")} taken and ${counted(soFar(run.rescues), "rescue")} so far.`;
  }
  if (hasRelocations(run)) text += ` Relocations: ${number(soFar(run.relocated))} done and ${number(robots.filter((robot) => run.job(robot).relocates).length)} under way.`;
  return text;
}
