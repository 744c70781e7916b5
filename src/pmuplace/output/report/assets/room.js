// Finding room for labels among the marks and lines of the map, as labels.py does for the figure.
//
// A label goes where its own mark is clearly the nearest, or further off at the end of a leader
// line, or nowhere. A shape is a box with a rounded margin: a label has no margin, and a mark is
// nothing else.

const [GAP, CLEAR] = [1.5, 5]; // from a label to its own mark, and at least to any other
// The lengths of leader that are tried. FAR is the last resort: it may come as close to other marks as to its own.
const [BESIDE, NEAR, FAR] = [[0], [12, 22, 34], [10, 20, 32, 46, 62, 80, 100]];
const [CELL, GRAIN] = [32, 2]; // of the grids that hold the shapes, and the lines
const WAYS = [12, 4, 14, 2, 10, 6, 0, 8, 13, 11, 5, 3, 15, 9, 7, 1] // sixteenths of a turn, the best first
  .map((turn) => [Math.cos((turn * Math.PI) / 8), Math.sin((turn * Math.PI) / 8)]);

const shapeAt = (x, y, width = 0, height = 0, margin = 0) => ({ x, y, width, height, margin });

function distance(a, b) {
  const across = Math.max(0, Math.abs(a.x - b.x) - (a.width + b.width) / 2);
  const down = Math.max(0, Math.abs(a.y - b.y) - (a.height + b.height) / 2);
  return Math.sqrt(across * across + down * down) - a.margin - b.margin;
}

class Room {
  constructor(width, height) {
    Object.assign(this, { width, height, shapes: new Map(), columns: Math.ceil(width / GRAIN) });
    this.lines = new Uint8Array(this.columns * Math.ceil(height / GRAIN));
  }

  /** Note lines, as flat x, y, x, y. */
  addLines(ends) {
    for (let i = 0; i < ends.length; i += 4) {
      const [left, top, right, down] = [ends[i], ends[i + 1], ends[i + 2] - ends[i], ends[i + 3] - ends[i + 1]];
      const steps = Math.min(2000, Math.ceil(Math.hypot(right, down) / GRAIN));
      for (let step = 0; step < steps; step++) {
        const [x, y] = [left + (right * step) / steps, top + (down * step) / steps];
        if (x >= 0 && x < this.width && y >= 0) this.lines[Math.floor(y / GRAIN) * this.columns + Math.floor(x / GRAIN)] = 1;
      }
    }
  }

  take(shape) {
    this.inCells(shape, 0, (cell) => file(this.shapes, cell, shape));
  }

  holds({ x, y }) {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }

  /** How many shapes lie about a mark. */
  crowd(mark) {
    let count = 0;
    this.inCells(mark, CELL, (cell) => (count += this.shapes.get(cell)?.length ?? 0));
    return count;
  }

  /** Take the clearest box of a size beside a mark, or at the end of one of the `leaders`; null if there is none. */
  beside(mark, width, height, leaders) {
    if (!this.holds(mark)) return null;
    for (const length of leaders) {
      let best = null;
      for (let rank = 0; rank < WAYS.length && !(best?.cost <= rank); rank++) {
        const spot = this.attempt(mark, width, height, length, WAYS[rank], leaders === FAR ? GAP : CLEAR);
        if (spot && !(best?.cost <= (spot.cost += rank))) best = spot;
      }
      if (!best) continue;
      for (const shape of [best.box, ...best.dots]) this.take(shape);
      return best;
    }
    return null;
  }

  /** What a label would cost in one direction, its box, and the points of its leader. */
  attempt(mark, width, height, length, [right, down], least) {
    const out = mark.margin + GAP + length;
    const side = (part) => Math.max(-1, Math.min(1, 2 * part)) / 2;
    const box = shapeAt(mark.x + right * out + side(right) * width, mark.y + down * out + side(down) * height, width, height);
    const [left, top] = [box.x - width / 2, box.y - height / 2];
    if (left < 2 || top < 2 || left + width > this.width - 2 || top + height > this.height - 2) return null;
    const clear = this.clearance(box, mark);
    if (clear < least || distance(box, mark) < GAP / 2) return null;
    const dots = [];
    for (let along = 0; length && along <= length; along += 2) {
      dots.push(shapeAt(mark.x + right * (mark.margin + along), mark.y + down * (mark.margin + along)));
      if (this.clearance(dots.at(-1), mark) < least - 1) return null;
    }
    let crossed = 0;
    for (let row = Math.floor(top / GRAIN); row < (top + height) / GRAIN; row++) {
      for (let column = Math.floor(left / GRAIN); column < (left + width) / GRAIN; column++) {
        crossed += this.lines[row * this.columns + column];
      }
    }
    return { cost: 4 * crossed + 3 * Math.max(0, 2 * CLEAR - clear), box, dots };
  }

  /** How far the nearest other mark is. Labels and leaders may come closer than marks. */
  clearance(shape, own) {
    let least = Infinity;
    this.inCells(shape, 2 * CLEAR, (cell) => {
      for (const other of this.shapes.get(cell) ?? []) {
        if (other !== own) least = Math.min(least, distance(shape, other) * (other.margin ? 1 : 2));
      }
    });
    return least;
  }

  inCells({ x, y, width, height, margin }, beyond, visit) {
    const [across, down] = [width / 2 + margin + beyond, height / 2 + margin + beyond];
    for (let row = Math.floor((y - down) / CELL); row <= (y + down) / CELL; row++) {
      for (let column = Math.floor((x - across) / CELL); column <= (x + across) / CELL; column++) visit(4096 * row + column);
    }
  }
}
