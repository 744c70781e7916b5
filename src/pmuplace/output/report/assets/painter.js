// Draws the network on a canvas. Lengths are in CSS pixels.

const HALOS = { observed: "#bfdcff", exposed: "#e3cdf7", lost: "#ffb4ab" };
const ROOMY = 17; // a spacing at which every bus can have its name
const DETAILED = 3.5; // a radius at which rings and shares can be made out

class Painter {
  constructor(data, plan, around) {
    Object.assign(this, { data, plan, around });
    this.halos = {}; // the buses to tint with each of HALOS
    this.selected = null;
  }

  /** `view` has the canvas's width and height, and the scale and centre (x, y) of the network. */
  paint(pen, view) {
    const { data, plan } = this;
    const xs = Float64Array.from(data.x, (x) => (x - view.x) * view.scale + view.width / 2);
    const ys = Float64Array.from(data.y, (y) => (y - view.y) * view.scale + view.height / 2);
    const spacing = data.spacing * view.scale;
    const least = Math.min(3, Math.max(0.6, 100 / Math.sqrt(data.kinds.length))); // however crowded
    const radius = Math.min(7, Math.max(least, 0.23 * spacing));
    const large = Math.max(radius, Math.min(4, 1.9 * least)); // the marks that the report is about stay in sight
    Object.assign(this, { pen, view, xs, ys, radius, large });
    const visible = data.marks.map(() => []);
    data.kinds.forEach((kind, node) => this.sees(node, node) && visible[kind].push(node));

    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, view.width, view.height);
    pen.lineCap = pen.lineJoin = "round";
    for (const { outline, complete } of plan.subnetworks) {
      const rim = complete ? data.colours.outline : data.colours.alarm;
      this.lines(outline, rim, 4.2 * large + Math.min(2, large / 2), Infinity);
      this.lines(outline, data.colours.band, 4.2 * large, Infinity);
    }
    for (const [name, buses] of Object.entries(this.halos)) {
      this.lines(buses.flatMap((bus) => [bus, bus]), HALOS[name], 3.4 * large + 3);
    }
    this.lines(data.pairs, data.colours.line, Math.min(1.5, Math.max(Math.min(0.9, 0.75 * least), radius / 4)));
    if (this.halos.observed) {
      const spokes = this.halos.observed.flatMap((bus) => [this.selected, bus]);
      this.lines(spokes, data.marks[PRIMARY].fill, Math.max(1.2, radius / 2.6));
    }
    visible.forEach((nodes, kind) => nodes.forEach((node) => this.node(node, kind)));
    if (this.selected !== null) this.brackets(xs[this.selected], ys[this.selected], 1.5 * large + 4);
    new Labels(this, spacing >= ROOMY).write(visible);
  }

  /** Whether any of the box between two nodes is on, or just off, the canvas. */
  sees(a, b) {
    const { xs, ys, view } = this;
    return Math.max(xs[a], xs[b]) > -20 && Math.min(xs[a], xs[b]) < view.width + 20
      && Math.max(ys[a], ys[b]) > -20 && Math.min(ys[a], ys[b]) < view.height + 20;
  }

  /** Lines between pairs of nodes, in batches: one long path is slow to stroke. */
  lines(pairs, colour, width, batch = 64) {
    const { pen, xs, ys } = this;
    let drawn = 0;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width }).beginPath();
    for (let i = 0; i < pairs.length; i += 2) {
      if (!this.sees(pairs[i], pairs[i + 1])) continue;
      pen.moveTo(xs[pairs[i]], ys[pairs[i]]);
      pen.lineTo(xs[pairs[i + 1]] + 0.01, ys[pairs[i + 1]]);
      if (++drawn % batch === 0) {
        pen.stroke();
        pen.beginPath();
      }
    }
    if (drawn) pen.stroke();
  }

  node(node, kind) {
    const { pen, plan, radius } = this;
    const [x, y] = [this.xs[node], this.ys[node]];
    if (kind > PRIMARY) {
      const ringed = kind > INSTALLED && plan.pmuAt[node] && this.large >= DETAILED;
      const look = { share: plan.share(node), ringed, condition: plan.condition(node) };
      this.mark(pen, kind, x, y, this.large, look);
    } else if (radius > 1.6) {
      this.mark(pen, kind, x, y, radius);
    } else if (kind > TRIVIAL) { // too small for a shape to show
      pen.fillStyle = this.data.marks[kind].fill;
      pen.fillRect(x - 0.8 * radius, y - 0.8 * radius, 1.6 * radius, 1.6 * radius);
    }
  }

  mark(pen, kind, x, y, radius, { share = 0.5, ringed = false, condition } = {}) {
    const { corners, fill, stroke } = this.data.marks[kind];
    const trace = (points) => {
      pen.beginPath();
      for (const [right, down] of points) pen.lineTo(x + radius * right, y + radius * down);
      pen.closePath();
    };
    const fillWith = (colour) => Object.assign(pen, { fillStyle: colour }).fill();
    if (ringed) {
      pen.beginPath();
      pen.arc(x, y, 1.72 * radius, 0, 2 * Math.PI);
      fillWith("#fff");
      Object.assign(pen, { strokeStyle: this.data.marks[PRIMARY].fill, lineWidth: radius / 3 }).stroke();
    }
    trace(corners);
    fillWith(kind === UNCERTAIN && radius >= DETAILED ? "#fff" : fill);
    if (kind === UNCERTAIN && share > 0) {
      trace(lowerPart(share, -corners[0][1]));
      fillWith(fill);
      trace(corners);
    }
    Object.assign(pen, { strokeStyle: stroke, lineWidth: Math.min(1.3, radius / 4) }).stroke();
    if (condition === undefined) return;
    const strokes = condition
      ? [[[-0.55, 0], [-0.15, 0.45]], [[-0.15, 0.45], [0.55, -0.4]]]
      : [[[-1.1, 1.1], [1.1, -1.1]]];
    Object.assign(pen, { strokeStyle: this.data.colours.ink, lineWidth: radius / 3.5 });
    for (const line of strokes) {
      trace(line);
      pen.stroke();
    }
  }

  /** Four corners around the selected bus. */
  brackets(x, y, reach) {
    const pen = Object.assign(this.pen, { strokeStyle: this.data.colours.ink, lineWidth: 2 });
    pen.beginPath();
    for (const [right, down] of [[1, 1], [1, -1], [-1, 1], [-1, -1]]) {
      pen.moveTo(x + right * reach * 0.55, y + down * reach);
      pen.lineTo(x + right * reach, y + down * reach);
      pen.lineTo(x + right * reach, y + down * reach * 0.55);
    }
    pen.stroke();
  }
}

/** The corners of the lower part of a diamond that has this share of its area. */
function lowerPart(share, reach) {
  const half = Math.sqrt(2 * Math.min(share, 1 - share)); // its width at the level
  const level = share > 0.5 ? half - 1 : 1 - half;
  const [side, waist] = share > 0.5 ? [1, 0] : [half, level];
  const corners = [[0, 1], [side, waist], [half, level], [-half, level], [-side, waist]];
  return corners.map(([right, down]) => [reach * right, reach * down]);
}
