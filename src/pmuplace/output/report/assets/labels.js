// The names on the map, the most telling first, each where there is room for it.

const CROWD = 400; // with more buses in view, only those that may get a PMU are named
const SPACIOUS = 100; // a spacing at which a bus's label is written under its name
const TITLED = 36; // one at which substations that are not bought have their titles, and their buses names
const ROOMY = 18; // below this, only sites are named, and without their shares
const [NAME_ROOM, LETTER_ROOM] = [40, 4]; // sites are few if each in view has a square this wide, and so much more a letter
const LABEL_ROOM = 110; // if each bus of the study has this, a site has its label too

/** Some words in two rows, broken at the space nearest the middle. */
function halved(text) {
  const spaces = [...text.matchAll(/ /g)].map(({ index }) => index);
  const at = spaces.sort((a, b) => Math.abs(2 * a - text.length) - Math.abs(2 * b - text.length))[0];
  return [text.slice(0, at), text.slice(at + 1)];
}

class Labels {
  constructor(painter) {
    const { view, xs, ys, radius, selected } = painter;
    Object.assign(this, { painter, room: new Room(view.width, view.height) });
    this.written = []; // each label's node and box, and whether it has a leader
    this.size = radius < 5 ? 10 : radius < 6.5 ? 11 : 12;
    const { captions, name } = painter.data.nodes;
    const have = (side, nodes) => nodes.length * side ** 2 <= view.width * view.height;
    const sites = [...painter.data.sites.anchored.keys()].filter((node) => painter.shows(node));
    const letters = sites.reduce((sum, node) => sum + (captions[node] ?? name[node]).length, 0) / Math.max(1, sites.length);
    this.fewSites = have(NAME_ROOM + LETTER_ROOM * Math.min(10, letters), sites);
    if (painter.detailed) this.visible = [...xs.keys()].filter((node) => painter.hasMark(node));
    else this.visible = [...new Set([...(this.fewSites ? sites : []), selected])].filter((node) => node !== null && painter.shows(node));
    this.fewBuses = painter.detailed && have(LABEL_ROOM, this.visible.filter((node) => painter.isStudied[node]));
    const margin = (node) => (node === selected ? 1.3 * (painter.extent(node) + 4) : painter.extent(node));
    this.marks = new Map(this.visible.map((node) => [node, shapeAt(xs[node], ys[node], 0, 0, margin(node))]));
    for (const mark of this.marks.values()) this.room.take(mark);
    for (const [x, y] of painter.meters) this.room.take(shapeAt(x, y, 0, 0, 0.7 * radius));
    for (const control of view.covered ?? []) this.room.take(control);
  }

  write() {
    const { painter, visible, room } = this;
    const { data, plan, selected, asked, lines } = painter;
    if (!visible.length) return;
    room.addLines(painter.segments(painter.contextDetailed ? painter.state.ends : [...lines.full.flat(2), ...lines.closed]));
    const crowded = visible.length > CROWD;
    const isNamed = (bus) => data.nodes.name[bus] && (bus === selected || painter.stands(bus)
      || (!crowded && painter.spacing >= (data.nodes.captions[bus] || data.nodes.leader.has(bus) ? TITLED : ROOMY)));
    // What is left to choose comes before what is settled. Then the most hemmed in go first, so that more find room.
    const rank = (node) => [node === selected, painter.hasShare(node), painter.stands(node), asked[node], room.crowd(this.marks.get(node))].map(Number);
    const ranked = visible.filter(isNamed).map((node) => [node, rank(node)]).sort(([, a], [, b]) => lexicographic(b, a));
    for (const [node] of ranked) this.name(node);
    for (const { name, sites } of painter.hasShares ? plan.subnetworks : []) {
      const nodes = [...new Set(sites.map((site) => data.sites.anchor[site]))].filter((node) => this.marks.has(node));
      [BESIDE, NEAR].some((leaders) => nodes.some((node) => this.beside(node, [[name, 700]], data.colours.ink, leaders)));
    }
  }

  name(node) {
    const { painter } = this;
    const { data, asked, spacing } = painter;
    const [isSelected, stands] = [node === painter.selected, painter.stands(node)];
    const ink = painter.hasShare(node) ? data.marks[UNCERTAIN].stroke
      : data.colours[stands || isSelected ? "ink" : asked[node] ? "muted" : "faint"];
    const isWanted = isSelected || (stands && this.fewSites);
    // In a crowd, leader lines for every bus would only add to it.
    const leaders = isWanted || (stands && spacing >= 1.7 * DETAILED) || (asked[node] && spacing >= 2.5 * DETAILED);
    const wordings = this.wordings(node);
    const isWritten = wordings.some((rows) => this.beside(node, rows, ink, BESIDE) || (leaders && this.beside(node, rows, ink, NEAR)));
    if (!isWritten && isWanted) wordings.some((rows) => this.beside(node, rows, ink, FAR));
  }

  /** What might be written at a node, from the fullest to the shortest. */
  wordings(node) {
    const { painter } = this;
    const { nodes } = painter.data;
    const caption = nodes.captions[node] ?? nodes.name[node];
    const isFull = node === painter.selected || (painter.stands(node) && this.fewBuses);
    const weight = isFull || painter.hasShare(node) ? 700 : 400;
    const names = [[[caption, weight]]];
    if (nodes.label[node] && !nodes.captions[node] && (isFull || painter.spacing >= SPACIOUS)) names.unshift([[caption, weight], [nodes.label[node], 400]]);
    if (painter.stands(node) && caption.includes(" ")) names.push(halved(caption).map((half) => [half, weight]));
    if (!painter.hasShare(node) || painter.spacing < ROOMY) return names;
    const share = [percent(painter.plan.shareOfAny(painter.uncertainAt(node))), 400];
    return [...names.map((rows) => [...rows, share]), ...names];
  }

  /** Write rows of [text, weight] by a node; false if there is no room. */
  beside(node, rows, colour, leaders) {
    const { pen } = this.painter.symbols;
    const inWeight = (weight) => {
      if (weight !== this.weight) pen.font = `${(this.weight = weight)} ${this.size}px ${FONT}`;
      return pen;
    };
    const width = Math.max(...rows.map(([text, weight]) => inWeight(weight).measureText(text).width));
    const spot = this.room.beside(this.marks.get(node), width + 1, this.size * rows.length - 1, leaders);
    if (!spot) return false;
    const { box, dots } = spot;
    const leader = dots.length > 0;
    if (leader) this.painter.symbols.dashed([dots[0].x, dots[0].y, dots.at(-1).x, dots.at(-1).y], colour, 1, [1, 2.5]);
    // Rows of unequal lengths keep to the side where their mark is.
    const side = Math.abs(box.x - this.marks.get(node).x) > width / 2 ? Math.sign(this.marks.get(node).x - box.x) : 0;
    const [x, textAlign] = [box.x + (side * width) / 2, ["left", "center", "right"][side + 1]];
    Object.assign(pen, { textAlign, textBaseline: "middle", fillStyle: colour, strokeStyle: "#fffd", lineWidth: 3.5 });
    rows.forEach(([text, weight], row) => {
      const y = box.y + 0.5 + this.size * (row - (rows.length - 1) / 2);
      inWeight(weight).strokeText(text, x, y);
      pen.fillText(text, x, y);
    });
    this.written.push({ node, box, leader });
    return true;
  }
}
