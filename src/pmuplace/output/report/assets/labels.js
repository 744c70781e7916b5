// The names on the map, the most telling first, each where there is room for it.

const CROWD = 400; // with more buses in view, only those that may get a PMU are named
const SPACIOUS = 100; // a spacing at which a bus's label is written under its name
const TITLED = 36; // one at which substations that are not bought have their titles, and their buses names
const TRIES = 4; // to find room for the names of all sites, where they are few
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
    this.painter = painter;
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
  }

  write() {
    const first = []; // the sites that an earlier try found no room for
    for (let tries = 0, fewest = Infinity; tries < TRIES && fewest; tries++) {
      const unnamed = this.arrange(first);
      if (unnamed.length < fewest) [fewest, this.written] = [unnamed.length, this.arranged];
      first.unshift(...unnamed);
    }
    for (const label of this.written) this.draw(label);
  }

  /** Find room for the names, starting with these. Gives the sites that should have had some. */
  arrange(first) {
    const { painter, visible } = this;
    const { data, plan, selected, asked, lines, view } = painter;
    this.arranged = []; // each label's node, rows, colour and box, and the points of its leader
    if (!visible.length) return [];
    const room = (this.room = new Room(view.width, view.height));
    for (const shape of [...this.marks.values(), ...(view.covered ?? [])]) room.take(shape);
    for (const [x, y] of painter.meters) room.take(shapeAt(x, y, 0, 0, 0.7 * painter.radius));
    room.addLines(painter.segments(painter.contextDetailed ? painter.state.ends : [...lines.full.flat(2), ...lines.closed]));
    const crowded = visible.length > CROWD;
    const isNamed = (bus) => data.nodes.name[bus] && (bus === selected || painter.stands(bus)
      || (!crowded && painter.spacing >= (data.nodes.captions[bus] || data.nodes.leader.has(bus) ? TITLED : ROOMY)));
    // What is left to choose comes before what is settled. Then the most hemmed in go first, so that more find room.
    const rank = (node) => [
      node === selected, first.includes(node), painter.hasShare(node), painter.stands(node), asked[node], room.crowd(this.marks.get(node)),
    ].map(Number);
    const ranked = visible.filter(isNamed).map((node) => [node, rank(node)]).sort(([, a], [, b]) => lexicographic(b, a));
    const unnamed = ranked.map(([node]) => node).filter((node) => !this.name(node));
    for (const { name, sites } of painter.hasShares ? plan.subnetworks : []) {
      const nodes = [...new Set(sites.map((site) => data.sites.anchor[site]))].filter((node) => this.marks.has(node));
      [BESIDE, NEAR].some((leaders) => nodes.some((node) => this.beside(node, [[name, 700]], data.colours.ink, leaders)));
    }
    return unnamed.filter((node) => this.isWanted(node) && room.holds(this.marks.get(node)));
  }

  isWanted(node) {
    return node === this.painter.selected || (this.fewSites && this.painter.stands(node));
  }

  /** Whether a node's name finds room. */
  name(node) {
    const { painter } = this;
    const { data, asked, spacing } = painter;
    const [isWanted, stands] = [this.isWanted(node), painter.stands(node)];
    const ink = painter.hasShare(node) ? data.marks[UNCERTAIN].stroke
      : data.colours[stands || isWanted ? "ink" : asked[node] ? "muted" : "faint"];
    // In a crowd, leader lines for every bus would only add to it.
    const leaders = isWanted || (stands && spacing >= 1.7 * DETAILED) || (asked[node] && spacing >= 2.5 * DETAILED);
    const wordings = this.wordings(node);
    return wordings.some((rows) => this.beside(node, rows, ink, BESIDE) || (leaders && this.beside(node, rows, ink, NEAR)))
      || (isWanted && wordings.some((rows) => this.beside(node, rows, ink, FAR)));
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

  inWeight(weight) {
    const { pen } = this.painter.symbols;
    if (weight !== this.weight) pen.font = `${(this.weight = weight)} ${this.size}px ${FONT}`;
    return pen;
  }

  /** Take room for rows of [text, weight] by a node; false if there is none. */
  beside(node, rows, colour, leaders) {
    const width = Math.max(...rows.map(([text, weight]) => this.inWeight(weight).measureText(text).width));
    const spot = this.room.beside(this.marks.get(node), width + 1, this.size * rows.length - 1, leaders);
    if (spot) this.arranged.push({ node, rows, colour, width, ...spot });
    return spot !== null;
  }

  draw({ node, rows, colour, width, box, dots }) {
    const { symbols } = this.painter;
    if (dots.length) symbols.dashed([dots[0].x, dots[0].y, dots.at(-1).x, dots.at(-1).y], colour, 1, [1, 2.5]);
    // Rows of unequal lengths keep to the side where their mark is.
    const side = Math.abs(box.x - this.marks.get(node).x) > width / 2 ? Math.sign(this.marks.get(node).x - box.x) : 0;
    const [x, textAlign] = [box.x + (side * width) / 2, ["left", "center", "right"][side + 1]];
    Object.assign(symbols.pen, { textAlign, textBaseline: "middle", fillStyle: colour, strokeStyle: "#fffd", lineWidth: 3.5 });
    rows.forEach(([text, weight], row) => {
      const y = box.y + 0.5 + this.size * (row - (rows.length - 1) / 2);
      this.inWeight(weight).strokeText(text, x, y);
      symbols.pen.fillText(text, x, y);
    });
  }
}
