// The map's view: pan, zoom and picking, by mouse, touch and keyboard.

const SLOW = 30; // milliseconds: a paint that takes longer waits until the view is at rest
const WIDE = 80; // the most that fitting a small network spaces its buses, in pixels
const NAME_MARGIN = 65; // beside a study, for the names of its outermost sites
const PICKING = 14; // how far from a bus, in pixels, a click still selects it
const CLOSE = 44; // the spacing of buses, in pixels, when one is looked at

class NetworkMap {
  constructor(canvas, painter, onPick, onPaint) {
    Object.assign(this, { canvas, painter, onPick, onPaint, data: painter.data, cost: 0 });
    this.still = document.createElement("canvas"); // the last paint, to slide while moving
    this.view = { x: 0, y: 0, scale: 1, width: canvas.clientWidth, height: canvas.clientHeight };
    this.fitted = true;
    new ResizeObserver(() => this.printing || this.resize()).observe(canvas);
    this.listenToPointers();
    canvas.addEventListener("keydown", (event) => this.onKey(event));
  }

  resize(width = this.canvas.clientWidth, height = this.canvas.clientHeight, density = devicePixelRatio) {
    if (!width || !height) return;
    this.density = density;
    Object.assign(this.view, { width, height });
    for (const canvas of [this.canvas, this.still]) {
      Object.assign(canvas, { width: Math.ceil(width * density), height: Math.ceil(height * density) });
    }
    this.whole = this.framing(this.painter.isStudied.keys(), WIDE);
    const studied = [...this.painter.isStudied.keys()].filter((node) => this.painter.isStudied[node]);
    this.home = this.data.closeUp ? this.framing(studied, WIDE, NAME_MARGIN) : this.whole;
    byId("zoom-all").hidden = this.home.scale < 1.1 * this.whole.scale;
    if (this.fitted) Object.assign(this.view, this.home);
    this.paint();
  }

  /** The centre and scale that show some nodes, at no more than this spacing. */
  framing(nodes, spacing, margin = 40) {
    const { left, right, top, bottom } = boxOf(this.data, nodes);
    const { width, height } = this.view;
    const [controls, edges] = this.printing ? [0, 56] : [28, 110]; // above the map, and in all
    const [across, down] = [width - margin * Math.min(2, width / 400), height - edges].map((room) => Math.max(40, room));
    const scale = Math.min(across / (right - left), down / (bottom - top), spacing / this.data.spacing);
    return { x: (left + right) / 2, y: (top + bottom) / 2 - controls / 2 / scale, scale };
  }

  /** Show the study, which may be the whole network. */
  fit() {
    this.move(this.home);
    this.fitted = true;
  }

  /** Bring some nodes into view, large enough to read, and all of `nearby` too if they then fit. */
  reveal(nodes, nearby = nodes) {
    const { view, data } = this;
    const spacing = nodes.every((node) => this.painter.isStudied[node]) ? data.studySpacing : data.spacing;
    const isReadable = ({ scale }) => scale * spacing >= 2 * DETAILED;
    const inView = (node) => Math.abs(data.nodes.x[node] - view.x) * view.scale < view.width / 2 - 30
      && Math.abs(data.nodes.y[node] - view.y) * view.scale < view.height / 2 - 30;
    if (isReadable(view) && nearby.every(inView)) return;
    // A study's buses lie further apart than those of its context, so one need not come as close.
    const close = CLOSE * Math.sqrt(data.spacing / spacing);
    const wider = this.framing(nearby, close);
    this.move(isReadable(wider) ? wider : this.framing(nodes, close));
  }

  pan(right, down) {
    const { x, y, scale } = this.view;
    this.move({ x: x - right / scale, y: y - down / scale });
  }

  /** Zoom about a point of the canvas. */
  zoom(factor, left = this.view.width / 2, top = this.view.height / 2) {
    const { x, y, scale: before, width, height } = this.view;
    const scale = Math.min(1500 / this.data.spacing, Math.max(this.whole.scale / 2, before * factor));
    const shift = 1 / before - 1 / scale;
    this.move({ scale, x: x + (left - width / 2) * shift, y: y + (top - height / 2) * shift });
  }

  move(change) {
    Object.assign(this.view, change);
    this.fitted = false;
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      if (this.cost < SLOW) return this.paint();
      this.present();
      clearTimeout(this.resting);
      this.resting = setTimeout(() => this.paint(), 150);
    });
  }

  /** Paint again, once the rest of the page has shown what changed. */
  refresh() {
    clearTimeout(this.resting);
    this.resting = setTimeout(() => this.paint(), this.cost < SLOW ? 0 : 40);
  }

  paint() {
    if (!this.density) return;
    const [started, pen] = [performance.now(), this.still.getContext("2d")];
    pen.setTransform(this.density, 0, 0, this.density, 0, 0);
    this.painted = { ...this.view, covered: this.printing ? [] : this.covered() };
    this.painter.paint(pen, this.painted);
    byId("hint").hidden = this.painter.detailed;
    this.onPaint();
    this.present();
    this.cost = performance.now() - started;
  }

  /** The boxes of the controls that lie over the map, where a name could not be read. */
  covered() {
    const frame = this.canvas.getBoundingClientRect();
    const boxes = ["search", "state", "zoom"].map((id) => byId(id).getBoundingClientRect()).filter(({ width }) => width);
    return boxes.map(({ x, y, width, height }) => shapeAt(x - frame.x + width / 2, y - frame.y + height / 2, width, height));
  }

  /** Show the last paint where the present view puts it. */
  present() {
    const { view, painted, density, still } = this;
    const [pen, ratio] = [this.canvas.getContext("2d"), view.scale / painted.scale];
    const left = (painted.x - view.x) * view.scale + (view.width * (1 - ratio)) / 2;
    const top = (painted.y - view.y) * view.scale + (view.height * (1 - ratio)) / 2;
    pen.clearRect(0, 0, still.width, still.height);
    pen.drawImage(still, left * density, top * density, still.width * ratio, still.height * ratio);
  }

  /** The bus nearest to a point of the canvas, or null if none is within `reach` pixels. */
  busAt(left, top, reach) {
    const { view, data } = this;
    const x = view.x + (left - view.width / 2) / view.scale;
    const y = view.y + (top - view.height / 2) / view.scale;
    // What is in front is picked first: a site that is under the pointer, and then any mark.
    const { painter } = this;
    const behind = (bus, gap) => (painter.isSite[bus] && gap < painter.siteRadius + 2 ? 0 : painter.hasMark(bus) ? 1 : 2);
    let [found, least] = [null, Infinity];
    for (let bus = 0; bus < data.nodes.size; bus++) {
      const gap = Math.sqrt((data.nodes.x[bus] - x) ** 2 + (data.nodes.y[bus] - y) ** 2) * view.scale;
      if (gap >= reach || !data.nodes.name[bus] || painter.isFiltered(bus)) continue;
      const rank = gap + behind(bus, gap) * PICKING;
      if (rank < least) [found, least] = [bus, rank];
    }
    return found;
  }

  listenToPointers() {
    const { canvas } = this;
    const down = new Map(); // where each finger or button last was
    let travelled = 0;
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      travelled = down.size ? Infinity : 0;
      down.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
      if (!down.has(pointerId)) return this.hover(this.busAt(x, y, PICKING));
      const [fromX, fromY] = down.get(pointerId);
      const other = [...down].find(([id]) => id !== pointerId)?.[1];
      down.set(pointerId, [x, y]);
      travelled += Math.hypot(x - fromX, y - fromY);
      if (!other) return this.pan(x - fromX, y - fromY);
      const apart = (left, top) => Math.max(1, Math.hypot(left - other[0], top - other[1]));
      this.zoom(apart(x, y) / apart(fromX, fromY), ...other);
    });
    canvas.addEventListener("pointerup", ({ pointerId, offsetX, offsetY }) => {
      if (down.delete(pointerId) && travelled < 6) this.onPick(this.busAt(offsetX, offsetY, PICKING));
    });
    canvas.addEventListener("pointercancel", ({ pointerId }) => down.delete(pointerId));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 3 : 1);
      this.zoom(Math.exp(-pixels / 400), event.offsetX, event.offsetY);
    }, { passive: false });
  }

  hover(bus) {
    this.canvas.style.cursor = bus === null ? "" : "pointer";
    const { name, label, kv } = this.data.nodes;
    this.canvas.title = bus === null ? "" : [name[bus], label[bus], kv[bus] && `${kv[bus]} kV`].filter(Boolean).join(" · ");
  }

  onKey(event) {
    const action = {
      ArrowLeft: () => this.pan(80, 0),
      ArrowRight: () => this.pan(-80, 0),
      ArrowUp: () => this.pan(0, 80),
      ArrowDown: () => this.pan(0, -80),
      "+": () => this.zoom(1.5),
      "=": () => this.zoom(1.5),
      "-": () => this.zoom(1 / 1.5),
      0: () => this.fit(),
      Enter: () => this.onPick(this.busAt(this.view.width / 2, this.view.height / 2, Infinity)),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
