// Draws the network on a canvas. Lengths are in CSS pixels.

const HALOS = { observed: "#bfdcff", exposed: "#e3cdf7", thin: "#e3cdf7", lost: "#ffb4ab" };
const APART = 2.3; // radii between the marks of one node
const ENCLOSURE = 3.1; // its width in radii
const WIRE = 0.44; // how far along its circuit a wire is drawn

class Painter extends Layers {
  constructor(data, plan) {
    super(data);
    Object.assign(this, { plan, focused: null });
    this.halos = {}; // the buses to tint with each of HALOS
    this.stageLooks = new Map(data.proposal?.looks.map(([node, kind, look]) => [String([node, kind]), look]));
    this.enclosed = new Set(data.enclosures.flatMap(([, strokes]) => strokes));
    const key = ([a, b]) => Math.min(a, b) * data.nodes.size + Math.max(a, b);
    // A line is its two nodes, and its number of phases where those are drawn.
    const linesOf = ({ ends, phases }) => inPairs(ends).map((pair, branch) => (phases ? [...pair, phases[branch]] : pair));
    this.joined = data.states.map((state) => new Map([...state.fused, ...linesOf(state)].map((line) => [key(line), line])));
  }

  /** Take up a state, and sort the lines by how it has them drawn. */
  showState(place) {
    const { data, joined } = this;
    if (this.state === data.states[place]) return;
    this.state = data.states[place];
    this.asked = this.state.unasked.map((unasked) => 1 - unasked);
    const byLook = () => data.levels.map(() => [[], [], [], []]); // by level, then by phases
    const lines = { closed: [], faint: byLook(), full: byLook() };
    const matters = (node) => this.asked[node] || this.isSite[node];
    for (const [key, [a, b, phases = 0]] of joined[place]) {
      const level = Math.min(data.nodes.level[a], data.nodes.level[b]);
      if (!joined.every((pairs) => pairs.has(key))) lines.closed.push(a, b);
      else lines[matters(a) && matters(b) ? "full" : "faint"][level][phases].push(a, b);
    }
    const others = joined.flatMap((pairs) => (pairs === joined[place] ? [] : [...pairs].filter(([key]) => !joined[place].has(key))));
    this.lines = { ...lines, open: [...new Map(others).values()].flatMap(([a, b]) => [a, b]) };
  }

  paint(pen, view) {
    this.takeView(view);
    const { data, state, selected, xs, ys } = this;
    const symbols = (this.symbols = new Symbols(data, pen));
    const metered = this.segments(state.metered.flatMap((branch) => state.ends.slice(2 * branch, 2 * branch + 2)), 0.5);
    this.meters = inPairs(metered).filter((_, end) => end % 2);

    Object.assign(pen, { fillStyle: "#fff" }).fillRect(0, 0, view.width, view.height);
    this.paintOutlines();
    this.paintLines();
    for (const [x, y] of this.meters) symbols.meter(x, y, Math.max(3, this.radius));
    this.paintMarks();
    for (const node of state.redundant) {
      if (this.shows(node)) symbols.twice(xs[node], ys[node], this.reach(node), Math.max(3, this.radius));
    }
    if (selected !== null && this.shows(selected)) symbols.brackets(xs[selected], ys[selected], this.extent(selected) + 4);
    this.labels = new Labels(this);
    this.labels.write();
  }

  hasShare(node) {
    return this.hasShares && (this.data.nodes.marks[node] & (1 << UNCERTAIN)) > 0;
  }

  /** Whether a node is in front: it has a site that may be bought, or beside stages one that is. */
  stands(node) {
    const { data, plan } = this;
    return this.staged ? (data.sites.anchored.get(node) ?? []).some((site) => plan.bought[site]) : data.nodes.marks[node] >= 1 << UNDECIDED;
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
      if (!this.hasShares && complete && subnetwork !== plan.subnetworkOf.get(this.focused)) continue;
      symbols.band(this.segments(outline), 4.3 * radius, data.colours.band, data.colours[complete ? "outline" : "alarm"]);
    }
    for (const [name, buses] of Object.entries(this.halos)) {
      for (const bus of buses) symbols.lines(this.segments([bus, bus]), HALOS[name], 3.8 * this.radiusAt(bus) + 5);
    }
    for (const [kind, strokes] of data.enclosures) {
      if (!this.detailed && (radius <= TINY || kind < UNDECIDED)) continue;
      const rim = kind >= UNDECIDED ? data.marks[kind].stroke : data.colours.faint;
      const shown = inPairs(strokes).filter((pair) => pair.every((node) => this.hasMark(node))).flat();
      symbols.band(this.segments(shown), ENCLOSURE * (this.contextDetailed ? this.contextRadius : radius), data.marks[kind].tint, rim);
    }
  }

  paintLines() {
    const { data, plan, symbols, radius, state, lines, focused } = this;
    const [width, faint] = this.lineWidths(Boolean(state.phases));
    for (const [strength, alpha, usual] of [["faint", data.dimmedLine, faint], ["full", 1, width]]) {
      symbols.pen.globalAlpha = alpha;
      data.levels.forEach(({ colour, weight }, level) => lines[strength][level].forEach((pairs, phases) => {
        symbols.lines(this.segments(pairs), colour, weight * (data.phaseWeights[phases] ?? 1) * usual);
      }));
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
    return (kind === UNDECIDED || (kind === UNCERTAIN && this.hasShares)) && !this.staged && this.isBought(node, kind);
  }

  /** The place in `data.marks` of what is drawn for a node's mark of some kind. */
  lookOf(node, kind) {
    return (this.staged && this.stageLooks.get(String([node, kind]))) || kind;
  }

  /** How far a node's marks reach from its centre. */
  reach(node) {
    const kinds = kindsOf(this.data, node);
    const reaches = kinds.map((kind) => (this.isRinged(node, kind) ? RING + 0.15 : this.data.marks[this.lookOf(node, kind)].reach));
    return this.radiusAt(node) * (Math.max(...reaches) + (APART * (kinds.length - 1)) / 2);
  }

  /** The same with all that is drawn round them. */
  extent(node) {
    const twice = this.state.redundant.has(node) ? 0.7 * Math.max(3, this.radius) : 0;
    const ring = this.hasShare(node) ? (RING + 0.15) * this.siteRadius : 0; // so that its label stays put
    return Math.max(ring, this.reach(node) + twice, this.enclosed.has(node) && this.detailed ? (ENCLOSURE / 2) * this.contextRadius : 0);
  }

  /** Where marks overlap, those of the placement shown lie on top, and of its stages the first. */
  paintMarks() {
    this.byKind.forEach((nodes, kind) => {
      if (kind < UNDECIDED && this.radius <= FAINTEST) return;
      const shown = nodes.filter((node) => this.hasMark(node) && this.lookOf(node, kind) === kind);
      if (kind === UNCERTAIN && this.siteRadius > TINY) shown.sort((a, b) => this.isBought(a, kind) - this.isBought(b, kind));
      for (const node of shown) this.paintMark(node, kind);
    });
    for (const [node, kind] of this.staged ? this.data.proposal.looks : []) if (this.hasMark(node)) this.paintMark(node, kind);
  }

  paintMark(node, kind) {
    const { data, plan, symbols } = this;
    const radius = this.radiusAt(node);
    // From afar, only what is bought, or is in some placement, has a mark.
    if (radius <= FAINTEST && (kind < UNDECIDED || (kind === UNDECIDED && !this.isBought(node, kind)))) return;
    const drawn = this.lookOf(node, kind);
    const kinds = kindsOf(data, node);
    const [x, y] = [this.xs[node] + APART * radius * (kinds.indexOf(kind) - (kinds.length - 1) / 2), this.ys[node]];
    const pale = kind === UNCERTAIN && !this.hasShares && !this.isBought(node, kind);
    if (radius <= TINY) {
      symbols.pen.fillStyle = data.marks[drawn][pale ? "tint" : drawn === UNDECIDED ? "stroke" : "fill"];
      return symbols.pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    }
    const look = {
      pale,
      ringed: this.isRinged(node, kind),
      rimmed: !this.detailed && !pale && radius > Math.max(this.radius, FAINTEST),
      faint: kind < UNDECIDED ? kind < FORBIDDEN && !this.asked[node] : this.state.absent[node], // FORBIDDEN is pale anyway
    };
    if (drawn === UNCERTAIN && this.hasShares) {
      const open = this.uncertainAt(node);
      const conditions = open.map((site) => plan.condition(site));
      look.share = plan.shareOfAny(open);
      look.sign = conditions.includes(true) ? REQUIRED : conditions.includes(undefined) ? kind : RULED_OUT;
    }
    // From afar, what is settled stands out and the rest recedes.
    symbols.mark(drawn, x, y, radius * (pale ? 0.65 : this.detailed || drawn > UNCERTAIN ? 1 : 0.85), look);
  }
}
