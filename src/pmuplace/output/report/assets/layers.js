// The three layers of the map, and how much of each a view has room for. Lengths are in CSS pixels.
//
// In front are the sites that are or may be bought, which stay large enough to find. With the buses
// asked for they make the study, whose marks are as large as it leaves room for. The rest of the
// grid is context: faint lines, with marks only from close by.

const DETAILED = 12; // a spacing with room for names, shares and outlines
const CONTEXT_DETAILED = 24; // one at which the context has marks and names too,
const CONTEXT_ROOM = 90; // if each of its buses in view has a square this wide, or the spacing is as much
const TINY = 1.6; // a radius at which shapes cannot be told apart
const FAINTEST = 2.4; // one at which other marks would only blur the sites
const FINDABLE = 4.6; // a radius that sites keep from afar, unless there are too many of them
const NUMBERED = 6.2; // the same for the marks of stages, whose numerals must be read
const SITE_INK = 0.08; // the most that such a radius may be of the room that each site has
const THINNEST_PHASED = 0.6; // the usual width of a line, where one-phase lines are thinner still

const radiusFor = (spacing) => Math.min(8, Math.max(0.7, Math.min(0.42 * spacing, 0.97 * Math.sqrt(spacing))));
const widthFor = (radius) => Math.min(1.4, Math.max(0.3, radius / 4.2));

class Layers {
  constructor(data) {
    Object.assign(this, { data, selected: null, hidden: new Set() });
    this.staged = false; // whether sites are drawn by the stage that buys them
    this.byKind = data.marks.map(() => []);
    data.nodes.marks.forEach((_, node) => kindsOf(data, node).forEach((kind) => this.byKind[kind].push(node)));
    this.isSite = maskOf(data.nodes.size, data.sites.anchor);
    this.isStudied = this.isSite.map((isSite, node) => isSite || data.states.some(({ unasked }) => !unasked[node]));
    const isStudied = (node) => this.isStudied[node];
    this.studyHas = this.byKind.map((nodes) => nodes.some(isStudied));
    this.studyEncloses = data.enclosures.some(([, strokes]) => inPairs(strokes).some((pair) => pair.every(isStudied)));
  }

  /** `view` has the canvas's width and height, and the scale and centre (x, y) of the network. */
  takeView(view) {
    const { data } = this;
    const area = view.width * view.height;
    this.view = view;
    this.xs = Float64Array.from(data.nodes.x, (x) => (x - view.x) * view.scale + view.width / 2);
    this.ys = Float64Array.from(data.nodes.y, (y) => (y - view.y) * view.scale + view.height / 2);

    this.spacing = data.studySpacing * view.scale;
    this.radius = radiusFor(this.spacing);
    this.detailed = this.spacing >= DETAILED;
    this.hasShares = this.detailed && !this.staged; // beside one plan, the others are only hinted at

    const room = Math.sqrt(area / data.sites.anchored.size);
    this.siteRadius = Math.max(this.radius, Math.min(this.staged ? NUMBERED : FINDABLE, SITE_INK * room));

    const spacing = data.spacing * view.scale;
    const inView = () => this.isStudied.filter((isStudied, node) => !isStudied && this.shows(node)).length;
    this.contextRadius = radiusFor(spacing);
    this.contextDetailed = spacing >= CONTEXT_ROOM || (spacing >= CONTEXT_DETAILED && inView() * CONTEXT_ROOM ** 2 <= area);
  }

  /** The usual width of a line in the study, and in the context. */
  lineWidths(byPhases) {
    const { data, radius } = this;
    // Lines are not left as hairs between sites that are drawn larger than their room.
    const least = Math.max(widthFor(data.lineOfSite * Math.min(FINDABLE, this.siteRadius)), byPhases ? THINNEST_PHASED : 0);
    return [radius, Math.min(this.contextRadius, data.contextLine * radius)].map((own) => Math.max(least, widthFor(own)));
  }

  radiusAt(node) {
    return this.isSite[node] ? this.siteRadius : this.isStudied[node] ? this.radius : this.contextRadius;
  }

  /** Whether a node's marks are drawn. */
  hasMark(node) {
    return (this.isStudied[node] > 0 || this.contextDetailed || node === this.selected) && this.shows(node);
  }

  /** Whether marks of a kind that is never bought are drawn at this scale. */
  draws(kind) {
    return this.contextDetailed || (this.radius > FAINTEST && this.studyHas[kind]);
  }

  /** The same for the enclosures of substations. */
  get encloses() {
    return this.contextDetailed || (this.radius > TINY && this.studyEncloses);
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
}
