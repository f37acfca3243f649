// A measure over time, with a line for each run, so that all runs share its scale.
const AXIS = 52, MARGIN = 10, POINTS = 300;

class Chart {
  constructor(caption, runs, measure, jump) {
    const figure = document.createElement("figure"), canvas = document.createElement("canvas");
    figure.append(Object.assign(document.createElement("figcaption"), { textContent: caption }), canvas);
    Object.assign(canvas, { className: "chart", role: "img", ariaLabel: caption });
    document.getElementById("charts").append(figure);
    const timesOf = (run) => Array.from({ length: POINTS + 1 }, (_, index) => Math.round((index * run.steps) / POINTS));
    const curves = runs.map((run) => timesOf(run).map((time) => [time, measure(run, time)]));
    const most = Math.max(2, ...curves.flat().map(([, value]) => value)), unit = Math.max(2, 4 * 10 ** Math.floor(Math.log10(most / 20)));
    Object.assign(this, { canvas, curves, top: unit * Math.ceil(most / unit), last: Math.max(1, ...runs.map((run) => run.steps)) });
    canvas.onclick = (event) => jump(Math.round((this.last * (event.offsetX - AXIS)) / (canvas.clientWidth - AXIS - MARGIN)));
  }

  draw(now) {
    const { canvas, top, last } = this, { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    pen.scale(devicePixelRatio, devicePixelRatio);
    const x = (time) => AXIS + ((width - AXIS - MARGIN) * time) / last, y = (value) => height - 22 - ((height - 32) * value) / top;
    Object.assign(pen, { fillStyle: "#111", font: "12px sans-serif", textAlign: "right", textBaseline: "middle" });
    for (const value of [0, top / 2, top]) {
      stroke(pen, [[x(0), y(value)], [x(last), y(value)]], "#ccc", 1);
      pen.fillText(number(value), AXIS - 6, y(value), AXIS - 6);
    }
    pen.fillText(`step ${number(last)}`, x(last), height - 10);
    this.curves.forEach((curve, index) => stroke(pen, curve.map(([time, value]) => [x(time), y(value)]), runColour(index), 2));
    stroke(pen, [[x(now), y(0)], [x(now), y(top)]], "#000", 1);
  }
}
