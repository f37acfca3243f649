// The part of a floor that is shown. Runs on floors of one shape share it, so that they zoom and pan together.
const WIDTH = 1400, LARGEST_CELL = 48;
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

class View {
  constructor([rows, columns], redraw) {
    const fit = WIDTH / Math.max(rows, columns), least = fit < 12 ? fit : Math.min(LARGEST_CELL, Math.floor(fit));
    Object.assign(this, { rows, columns, redraw, least, size: least, left: 0, top: 0 });
    this.width = Math.round(columns * least);
  }

  // A long, flat floor gets a taller picture once it is enlarged.
  get height() {
    return Math.round(Math.max(this.rows * this.least, this.size > this.least ? this.width / 2 : 0));
  }

  centre(cell) {
    return [((cell % this.columns) + 0.5 - this.left) * this.size, (Math.floor(cell / this.columns) + 0.5 - this.top) * this.size];
  }

  // A test of whether a cell is in the picture.
  get shows() {
    const { columns, left, top } = this, right = left + this.width / this.size, bottom = top + this.height / this.size;
    const first = Math.floor(top) * columns, last = Math.ceil(bottom) * columns;
    return (cell) => cell >= first && cell < last && (cell % columns) + 1 > left && cell % columns < right;
  }

  cellAt([x, y]) {
    const along = (start, pixels, count) => clamp(Math.floor(start + pixels / this.size), 0, count - 1);
    return along(this.top, y, this.rows) * this.columns + along(this.left, x, this.columns);
  }

  // Enlarge by `factor`, and bring what lay under the point `from` to the point `to`.
  move(factor, from = [this.width / 2, this.height / 2], to = from) {
    const column = this.left + from[0] / this.size, row = this.top + from[1] / this.size;
    this.size = clamp(this.size * factor, this.least, Math.max(LARGEST_CELL, 2 * this.least));
    this.place(column, row, to);
    this.redraw();
  }

  place(column, row, [x, y]) {
    this.left = clamp(column - x / this.size, 0, this.columns - this.width / this.size);
    this.top = clamp(row - y / this.size, 0, this.rows * (1 - this.least / this.size));
  }

  centreOn(cell) {
    this.place((cell % this.columns) + 0.5, Math.floor(cell / this.columns) + 0.5, [this.width / 2, this.height / 2]);
    this.top = clamp(this.rows - this.height / this.size, 0, this.top);
  }

  // One pointer drags, two pinch, and one that does not move clicks.
  listen(canvas, click, drag) {
    const pointers = new Map();
    let travel = 0;
    const pointOf = (event) => {
      const box = canvas.getBoundingClientRect();
      return [((event.clientX - box.left) * canvas.width) / box.width, ((event.clientY - box.top) * canvas.height) / box.height];
    };
    const grip = () => {
      const [a, b = a] = pointers.values();
      return { middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], span: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
    };
    canvas.onpointerdown = (event) => {
      travel = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, pointOf(event));
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (!pointers.has(event.pointerId)) return;
      const before = grip();
      pointers.set(event.pointerId, pointOf(event));
      const after = grip();
      travel += Math.hypot(after.middle[0] - before.middle[0], after.middle[1] - before.middle[1]);
      if (travel >= 8 && this.size > this.least) drag();
      this.move(after.span / before.span, before.middle, after.middle);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onclick = (event) => travel < 8 && click(pointOf(event));
    // Over a floor that can be read as it is, the wheel goes on scrolling the page.
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && this.least >= 12 && this.size === this.least) return;
      event.preventDefault();
      this.move(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 300), pointOf(event));
    }, { passive: false });
  }
}
