// The names on the map, each where there is room beside its bus.

const FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif";
const SIDES = [[0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1], [1, 0], [-1, 0]];
const CELL = 2; // of the raster on which labels look for room

class Labels {
  constructor(painter, roomy) {
    Object.assign(this, { painter, roomy });
    this.size = painter.radius < 5 ? 10 : painter.radius < 6 ? 11 : 12;
    this.columns = Math.ceil(painter.view.width / CELL);
    this.rows = Math.ceil(painter.view.height / CELL);
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  /** The most telling first. Unless the map is `roomy`, only a few uncertain buses are named. */
  write(visible) {
    const { roomy } = this;
    const { data, plan, xs, ys, selected } = this.painter;
    const [ink, amber] = [data.colours.ink, data.marks[UNCERTAIN].stroke];
    const few = roomy || visible[UNCERTAIN].length <= 60;
    for (const node of few ? visible.flat() : []) {
      this.take(xs[node], ys[node], 1.6 * this.reach(node), 1.6 * this.reach(node));
    }
    if (selected !== null && !(few && data.kinds[selected] === UNCERTAIN)) {
      this.beside(selected, [[data.names[selected], 700]], ink);
    }
    if (!few) return;
    for (const bus of visible[UNCERTAIN]) {
      const [name, share] = [[data.names[bus], 700], [percent(plan.share(bus)), 400]];
      if (!this.beside(bus, [name, share], amber) && this.beside(bus, [name], amber)) {
        this.beside(bus, [share], amber);
      }
    }
    for (let kind = UNDECIDED; roomy && kind > STAR; kind--) {
      const colour = kind === TRIVIAL ? data.colours.muted : ink;
      for (const bus of visible[kind]) {
        if (bus !== selected) this.beside(bus, [[data.names[bus], 400]], colour);
      }
    }
    for (const { name, buses } of plan.subnetworks) {
      buses.some((bus) => this.painter.sees(bus, bus) && this.beside(bus, [[name, 700]], ink));
    }
  }

  /** How far a node's mark reaches from its centre. */
  reach(node) {
    const { data, radius, large, selected } = this.painter;
    if (node === selected) return 1.5 * large + 7;
    const kind = data.kinds[node];
    return kind > INSTALLED ? 1.9 * large : radius * (kind > TRIVIAL ? 1 : 0.6);
  }

  /** Write rows of [text, weight] on the clearest side of a node; false if no side is free. */
  beside(node, rows, colour) {
    const { pen, xs, ys, around } = this.painter;
    const inWeight = (weight) => Object.assign(pen, { font: `${weight} ${this.size}px ${FONT}` });
    const width = Math.max(...rows.map(([text, weight]) => inWeight(weight).measureText(text).width));
    const height = this.size * rows.length - 2;
    const neighbours = around[node].slice(1, 20);
    const lines = neighbours.map((i) => Math.atan2(ys[i] - ys[node], xs[i] - xs[node]));
    let best = null;
    for (const [right, down] of SIDES) {
      const gap = (this.reach(node) + 3.5) * (right && down ? 0.8 : 1);
      const [x, y] = [xs[node] + right * (gap + width / 2), ys[node] + down * (gap + height / 2)];
      if (!this.isFree(x, y, width, height)) continue;
      // Near another mark or label, it could be read as theirs.
      const crowded = !this.isFree(x + 4 * right, y + 4 * down, width + 6, height + (down ? 6 : 0));
      const crossed = lines.filter((angle) => Math.cos(angle - Math.atan2(down, right)) > 0.77);
      const from = (i) => Math.hypot(x - xs[i], y - ys[i]);
      const nearest = Math.min(...neighbours.map(from)) / from(node);
      if (nearest < 0.9 && this.roomy && node !== this.painter.selected) continue;
      const cost = 3 * (nearest < 1.1) + 2 * crossed.length + crowded;
      if (!best || cost < best.cost) best = { x, y, cost };
      if (!cost) break;
    }
    if (!best) return false;
    this.take(best.x, best.y, width + 4, height + 2);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", fillStyle: colour });
    Object.assign(pen, { strokeStyle: "#fffc", lineWidth: 2.5 });
    rows.forEach(([text, weight], row) => {
      const y = best.y + 0.5 + this.size * (row - (rows.length - 1) / 2);
      inWeight(weight).strokeText(text, best.x, y);
      pen.fillText(text, best.x, y);
    });
    return true;
  }

  /** The edges, in cells, of a box with this centre and size. */
  cells(x, y, width, height) {
    const edges = [x - width / 2, x + width / 2, y - height / 2, y + height / 2];
    return edges.map((edge) => Math.round(edge / CELL));
  }

  take(...box) {
    const [left, right, top, bottom] = this.cells(...box);
    for (let row = Math.max(0, top); row < bottom && right > 0; row++) {
      const start = row * this.columns;
      this.taken.fill(1, start + Math.max(0, left), start + Math.min(this.columns, right));
    }
  }

  isFree(...box) {
    const [left, right, top, bottom] = this.cells(...box);
    if (left < 0 || top < 0 || right > this.columns || bottom > this.rows) return false;
    for (let start = top * this.columns; start < bottom * this.columns; start += this.columns) {
      if (this.taken.subarray(start + left, start + right).includes(1)) return false;
    }
    return true;
  }
}
