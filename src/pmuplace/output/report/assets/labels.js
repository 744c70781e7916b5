// The names on the map, the most telling first, each where there is room for it.

const FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif";
const CROWD = 400; // with more buses in view, only those that may get a PMU are named
const SPACIOUS = 100; // a spacing at which a bus's label is written under its name

class Labels {
  constructor(painter, visible) {
    const { view, xs, ys, radius } = painter;
    Object.assign(this, { painter, visible, room: new Room(view.width, view.height) });
    this.size = radius < 5 ? 10 : radius < 6.5 ? 11 : 12;
    this.written = []; // each label's node and box, and whether it has a leader
    const margin = (node) => (node === painter.selected ? 1.3 * (painter.extent(node) + 4) : painter.extent(node));
    this.marks = new Map(visible.map((node) => [node, shapeAt(xs[node], ys[node], 0, 0, margin(node))]));
    for (const mark of this.marks.values()) this.room.take(mark);
    for (const [x, y] of painter.meters) this.room.take(shapeAt(x, y, 0, 0, 0.7 * radius));
    for (const control of view.covered ?? []) this.room.take(control);
  }

  write() {
    const { painter, visible } = this;
    const { data, plan, selected, asked } = painter;
    this.room.addLines(painter.segments(painter.state.ends));
    // The highest bit is the highest kind, and what is left to choose comes before what is settled.
    const rank = (node) => (node === selected) * 2 ** 13 + (data.nodes.marks[node] & (1 << UNCERTAIN)) * 2 ** 6
      + 2 * data.nodes.marks[node] + asked[node];
    const crowded = visible.length > CROWD;
    const isNamed = (bus) => data.nodes.name[bus] && (!crowded || bus === selected || data.nodes.marks[bus] >= 1 << UNDECIDED);
    for (const node of visible.filter(isNamed).sort((a, b) => rank(b) - rank(a))) this.name(node);
    for (const { name, sites } of plan.subnetworks) {
      const nodes = [...new Set(sites.map((site) => data.sites.anchor[site]))].filter((node) => this.marks.has(node));
      [false, true].some((leader) => nodes.some((node) => this.beside(node, [[name, 700]], data.colours.ink, leader)));
    }
  }

  name(node) {
    const { data, plan, asked, spacing, selected } = this.painter;
    const { nodes, colours } = data;
    const [open, bought] = [this.painter.uncertainAt(node), nodes.marks[node] >= 1 << UNDECIDED];
    const rows = [[nodes.captions[node] ?? nodes.name[node], open.length || node === selected ? 700 : 400]];
    if (open.length) rows.push([percent(plan.shareOfAny(open)), 400]);
    const wordings = [rows, ...(open.length ? [rows.slice(0, 1)] : [])];
    if (nodes.label[node] && (spacing >= SPACIOUS || node === selected)) {
      wordings.unshift([rows[0], [nodes.label[node], 400], ...rows.slice(1)]);
    }
    const ink = open.length ? data.marks[UNCERTAIN].stroke
      : bought || node === selected ? colours.ink : asked[node] ? colours.muted : colours.faint;
    // In a crowd, leader lines for every bus would only add to it.
    const leaders = node === selected || (bought && spacing >= 1.7 * DETAILED) || (asked[node] && spacing >= 2.5 * DETAILED);
    wordings.some((own) => this.beside(node, own, ink, false) || (leaders && this.beside(node, own, ink, true)));
  }

  /** Write rows of [text, weight] by a node; false if there is no room. */
  beside(node, rows, colour, leader) {
    const { pen } = this.painter.symbols;
    const inWeight = (weight) => {
      if (weight !== this.weight) pen.font = `${(this.weight = weight)} ${this.size}px ${FONT}`;
      return pen;
    };
    const width = Math.max(...rows.map(([text, weight]) => inWeight(weight).measureText(text).width));
    const spot = this.room.beside(this.marks.get(node), width + 1, this.size * rows.length - 1, leader);
    if (!spot) return false;
    const { box, dots } = spot;
    if (leader) this.painter.symbols.dashed([dots[0].x, dots[0].y, dots.at(-1).x, dots.at(-1).y], colour, 1, [1, 2.5]);
    // Rows of unequal lengths keep to the side where their mark is.
    const side = Math.abs(box.x - this.marks.get(node).x) > width / 2 ? Math.sign(this.marks.get(node).x - box.x) : 0;
    const [x, textAlign] = [box.x + (side * width) / 2, ["left", "center", "right"][side + 1]];
    Object.assign(pen, { textAlign, textBaseline: "middle", fillStyle: colour, strokeStyle: "#fffc", lineWidth: 2.5 });
    rows.forEach(([text, weight], row) => {
      const y = box.y + 0.5 + this.size * (row - (rows.length - 1) / 2);
      inWeight(weight).strokeText(text, x, y);
      pen.fillText(text, x, y);
    });
    this.written.push({ node, box, leader });
    return true;
  }
}
