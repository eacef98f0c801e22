// A canvas that is drawn on in metres.

import { known } from "./dom.js";

export const INK = {
  vehicle: "#e69f00",
  trail: "#b36b00",
  plan: "#004c8c",
  draft: "#8a2b9e",
  beacon: "#00603f",
  limit: "#b00014",
  bottom: "#6b4f1d",
  truth: "#0091d5",
  stale: "#9ca3af",
};

function gridStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((times) => times * decade).find((step) => step >= least);
}

export class Sheet {
  /** The middle of the canvas in metres, and the pixels in a metre to the right and downwards. */
  centre = [0, 0];
  scale = [40, -40];

  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  clear() {
    const { canvas, pen } = this, [width, height] = this.box = this.size;
    const [across, down] = this.box.map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) {
      Object.assign(canvas, { width: across, height: down });
    }
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    Object.assign(pen, { font: "13px system-ui, sans-serif", lineJoin: "round" });
  }

  pixels(point) {
    return [0, 1].map((i) => this.box[i] / 2 + (point[i] - this.centre[i]) * this.scale[i]);
  }

  metres(pixel) {
    return [0, 1].map((i) => this.centre[i] + (pixel[i] - this.size[i] / 2) / this.scale[i]);
  }

  grid(title) {
    const corners = [this.metres([0, 0]), this.metres(this.box)], labels = [];
    for (const i of [0, 1]) {
      const step = gridStep((i ? 36 : 60) / Math.abs(this.scale[i]));
      const [low, high] = corners.map((corner) => corner[i] / step).sort((a, b) => a - b);
      for (let n = Math.ceil(low), most = 100; n <= high && most--; n++) {
        const ends = corners.map((corner) => corner.with(i, n * step));
        this.line(ends, "#dde1e6", 1);
        const [x, y] = this.pixels(ends[0]), text = `${Number((n * step).toPrecision(9))}`;
        if (i ? y > 34 && y < this.box[1] - 16 : x > 30) {
          labels.push([text, i ? 3 : x + 2, i ? y - 2 : this.box[1] - 4]);
        }
      }
    }
    this.pen.fillStyle = "#374151";
    for (const label of [...labels, [title, 4, 15]]) this.pen.fillText(...label);
  }

  /** A point that is not known leaves a gap. */
  line(points, colour, width = 2, dash = [], fill = "") {
    const { pen } = this;
    let joined = false;
    pen.beginPath();
    for (const point of points) {
      const good = known(point[0]) && known(point[1]);
      if (good) pen[joined ? "lineTo" : "moveTo"](...this.pixels(point));
      joined = good;
    }
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, fillStyle: fill });
    pen.setLineDash(dash);
    if (fill) pen.fill();
    pen.stroke();
    pen.setLineDash([]);
  }

  /** An SVG path in pixels, turned clockwise about its place. */
  symbol(point, path, colour, { label = "", degrees = 0, hollow = false } = {}) {
    if (!known(point[0]) || !known(point[1])) return;
    const { pen } = this, [x, y] = this.pixels(point), shape = new Path2D(path);
    pen.save();
    pen.translate(x, y);
    pen.rotate(degrees * Math.PI / 180);
    Object.assign(pen, { fillStyle: colour, strokeStyle: hollow ? colour : "#000" });
    pen.lineWidth = hollow ? 2.5 : 1.5;
    if (!hollow) pen.fill(shape);
    pen.stroke(shape);
    pen.restore();
    pen.fillStyle = "#000";
    pen.fillText(label, x + 13, y - 8);
  }
}

/** The outline that holds 95 % of a normal distribution with this covariance. */
export function ellipse([x, y], xx, xy, yy) {
  const a = Math.sqrt(xx), b = a ? xy / a : 0, c = Math.sqrt(Math.max(yy - b * b, 0));
  return Array.from({ length: 49 }, (_, i) => {
    const [u, v] = [Math.cos, Math.sin].map((wave) => 2.448 * wave(i * Math.PI / 24));
    return [x + a * u, y + b * u + c * v];
  });
}
