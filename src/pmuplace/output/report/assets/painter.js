// Draws the network on a canvas. Lengths are in CSS pixels.

const HALOS = { observed: "#bfdcff", exposed: "#e3cdf7", thin: "#e3cdf7", lost: "#ffb4ab" };
const DETAILED = 12; // a spacing with room for names, shares and outlines
const TINY = 1.6; // a radius at which shapes cannot be told apart
const APART = 2.3; // radii between the marks of one node
const ENCLOSURE = 3.1; // its width in radii
const WIRE = 0.44; // how far along its circuit a wire is drawn

class Painter {
  constructor(data, plan) {
    Object.assign(this, { data, plan, selected: null, focused: null, hidden: new Set() });
    this.halos = {}; // the buses to tint with each of HALOS
    this.byKind = data.marks.map(() => []);
    data.nodes.marks.forEach((_, node) => kindsOf(data, node).forEach((kind) => this.byKind[kind].push(node)));
    this.enclosed = new Set(data.enclosures.flatMap(([, strokes]) => strokes));
    const key = ([a, b]) => Math.min(a, b) * data.nodes.size + Math.max(a, b);
    this.joined = data.states.map(({ ends, fused }) => new Map([...inPairs(ends), ...fused].map((pair) => [key(pair), pair])));
  }

  /** Take up a state, and sort the lines by how it has them drawn. */
  showState(place) {
    const { data, joined } = this;
    if (this.state === data.states[place]) return;
    this.state = data.states[place];
    this.asked = askedIn(data, this.state);
    const lines = { closed: [], open: [], faint: data.levels.map(() => []), full: data.levels.map(() => []) };
    for (const [key, [a, b]] of joined[place]) {
      const level = Math.min(data.nodes.level[a], data.nodes.level[b]);
      if (!joined.every((pairs) => pairs.has(key))) lines.closed.push(a, b);
      else lines[this.asked[a] && this.asked[b] ? "full" : "faint"][level].push(a, b);
    }
    const others = joined.flatMap((pairs) => (pairs === joined[place] ? [] : [...pairs].filter(([key]) => !joined[place].has(key))));
    this.lines = { ...lines, open: [...new Map(others).values()].flat() };
  }

  /** `view` has the canvas's width and height, and the scale and centre (x, y) of the network. */
  paint(pen, view) {
    const { data, state } = this;
    const xs = Float64Array.from(data.nodes.x, (x) => (x - view.x) * view.scale + view.width / 2);
    const ys = Float64Array.from(data.nodes.y, (y) => (y - view.y) * view.scale + view.height / 2);
    const spacing = data.spacing * view.scale;
    const radius = Math.min(8, Math.max(0.7, Math.min(0.42 * spacing, 0.97 * Math.sqrt(spacing))));
    const symbols = new Symbols(data, pen);
    Object.assign(this, { symbols, view, xs, ys, spacing, radius, detailed: spacing >= DETAILED });
    const metered = this.segments(state.metered.flatMap((branch) => state.ends.slice(2 * branch, 2 * branch + 2)), 0.5);
    this.meters = inPairs(metered).filter((_, end) => end % 2);

    Object.assign(pen, { fillStyle: "#fff" }).fillRect(0, 0, view.width, view.height);
    this.paintOutlines();
    this.paintLines();
    for (const [x, y] of this.meters) symbols.meter(x, y, Math.max(3, radius));
    this.byKind.forEach((nodes, kind) => nodes.forEach((node) => this.shows(node) && this.paintMark(node, kind)));
    for (const node of state.redundant) {
      if (this.shows(node)) symbols.twice(xs[node], ys[node], this.reach(node), Math.max(3, radius));
    }
    const { selected } = this;
    const isSelected = selected !== null && this.shows(selected);
    if (isSelected) symbols.brackets(xs[selected], ys[selected], this.extent(selected) + 4);
    this.labels = new Labels(this, (this.detailed ? [...xs.keys()] : isSelected ? [selected] : []).filter((node) => this.shows(node)));
    this.labels.write();
  }

  isFiltered(node) {
    return this.hidden.has(this.data.nodes.level[node]);
  }

  /** Whether any of the line between two nodes may be on the canvas, and passes the filter. */
  shows(a, b = a) {
    const { xs, ys, view } = this;
    return Math.max(xs[a], xs[b]) > -20 && Math.min(xs[a], xs[b]) < view.width + 20
      && Math.max(ys[a], ys[b]) > -20 && Math.min(ys[a], ys[b]) < view.height + 20
      && !(this.hidden.size && (this.isFiltered(a) || this.isFiltered(b)));
  }

  /** Flat pairs of nodes as flat x, y, x, y: those that show, each for a `part` of its length. */
  segments(pairs, part = 1) {
    const [{ xs, ys }, ends] = [this, []];
    for (let i = 0; i < pairs.length; i += 2) {
      const a = pairs[i], b = pairs[i + 1];
      if (this.shows(a, b)) ends.push(xs[a], ys[a], xs[a] + part * (xs[b] - xs[a]), ys[a] + part * (ys[b] - ys[a]));
    }
    return ends;
  }

  paintOutlines() {
    const { data, plan, symbols, radius } = this;
    for (const subnetwork of plan.subnetworks) {
      const { outline, complete } = subnetwork;
      // From afar they would hide the marks, so only the ones that need attention are drawn.
      if (!this.detailed && complete && subnetwork !== plan.subnetworkOf.get(this.focused)) continue;
      symbols.band(this.segments(outline), 4.3 * radius, data.colours.band, data.colours[complete ? "outline" : "alarm"]);
    }
    for (const [name, buses] of Object.entries(this.halos)) {
      symbols.lines(this.segments(buses.flatMap((bus) => [bus, bus])), HALOS[name], 3.8 * radius + 5);
    }
    for (const [kind, strokes] of data.enclosures) {
      if (!this.detailed && (radius <= TINY || kind < UNDECIDED)) continue;
      const rim = data.marks[kind >= UNDECIDED ? kind : PLAIN].stroke;
      symbols.band(this.segments(strokes), ENCLOSURE * radius, data.marks[kind].tint, rim);
    }
  }

  paintLines() {
    const { data, plan, symbols, radius, state, lines, focused } = this;
    const width = Math.min(1.4, Math.max(0.3, radius / 4.2));
    for (const [strength, alpha] of [["faint", 1.5 * data.dimmed], ["full", 1]]) {
      symbols.pen.globalAlpha = alpha;
      data.levels.forEach(({ colour, weight }, level) => symbols.lines(this.segments(lines[strength][level]), colour, weight * width));
    }
    symbols.switched(this.segments(lines.closed), Math.max(1, width), true);
    symbols.switched(this.segments(lines.open), Math.max(1, width), false);
    const circuits = (site) => state.currents[site].flatMap((end) => [state.ends[end], state.ends[end ^ 1]]);
    const wired = new Map();
    for (const site of plan.placement) {
      if (data.sites.wired[site]) file(wired, data.sites.kind[site] === INSTALLED ? INSTALLED : PRIMARY, site);
    }
    for (const [kind, sites] of wired) {
      symbols.lines(this.segments(sites.flatMap(circuits), WIRE), data.marks[kind].fill, 0.6 * radius);
    }
    if (focused === null) return;
    const [spokes, ink] = [this.segments(circuits(focused)), data.marks[PRIMARY].fill];
    symbols.dashed(spokes, ink, Math.max(1.2, radius / 2.8), plan.bought[focused] ? [] : [0.1, 0.8 * radius]);
  }

  uncertainAt(node) {
    return (this.data.sites.anchored.get(node) ?? []).filter((site) => this.plan.subnetworkOf.has(site));
  }

  /** Whether the placement shown has a site of this kind at a node. */
  isBought(node, kind) {
    const { sites } = this.data;
    return (sites.anchored.get(node) ?? []).some((site) => sites.kind[site] === kind && this.plan.bought[site]);
  }

  isRinged(node, kind) {
    return (kind === UNDECIDED || (kind === UNCERTAIN && this.detailed)) && this.isBought(node, kind);
  }

  /** How far a node's marks reach from its centre. */
  reach(node) {
    const kinds = kindsOf(this.data, node);
    const reaches = kinds.map((kind) => (this.isRinged(node, kind) ? RING + 0.15 : this.data.marks[kind].reach));
    return this.radius * (Math.max(...reaches) + (APART * (kinds.length - 1)) / 2);
  }

  /** The same with all that is drawn round them. */
  extent(node) {
    const twice = this.state.redundant.has(node) ? 0.7 * Math.max(3, this.radius) : 0;
    const ring = this.data.nodes.marks[node] & (1 << UNCERTAIN) ? (RING + 0.15) * this.radius : 0; // so that its label stays put
    return Math.max(ring, this.reach(node) + twice, this.enclosed.has(node) ? (ENCLOSURE / 2) * this.radius : 0);
  }

  paintMark(node, kind) {
    const { data, plan, symbols, radius } = this;
    // Too small for a shape, a dot stands only for what is or may be bought.
    if (radius <= TINY && (kind <= TRIVIAL || (kind === UNDECIDED && !this.isBought(node, kind)))) return;
    const kinds = kindsOf(data, node);
    const [x, y] = [this.xs[node] + APART * radius * (kinds.indexOf(kind) - (kinds.length - 1) / 2), this.ys[node]];
    const pale = kind === UNCERTAIN && !this.detailed && !this.isBought(node, kind);
    if (radius <= TINY) {
      symbols.pen.fillStyle = data.marks[kind][pale ? "tint" : kind === UNDECIDED ? "stroke" : "fill"];
      return symbols.pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    }
    const look = { pale, ringed: this.isRinged(node, kind), faint: kind < UNDECIDED ? !this.asked[node] : this.state.absent[node] };
    if (kind === UNCERTAIN && this.detailed) {
      const open = this.uncertainAt(node);
      const conditions = open.map((site) => plan.condition(site));
      look.share = plan.shareOfAny(open);
      look.sign = conditions.includes(true) ? REQUIRED : conditions.includes(undefined) ? kind : RULED_OUT;
    }
    // From afar, what is settled stands out and the rest recedes.
    symbols.mark(kind, x, y, radius * (this.detailed || kind > UNCERTAIN ? 1 : 0.8), look);
  }
}
