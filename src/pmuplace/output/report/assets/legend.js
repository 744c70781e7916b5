// The legend, whose voltage levels are also the map's filter.

class Legend {
  constructor(report) {
    Object.assign(this, { report, data: report.data });
    byId("levels").hidden = this.data.levels.length < 2;
  }

  /** Explain what the last paint could draw. */
  follow() {
    const { painter } = this.report;
    const view = painter.staged ? "staged" : painter.hasShares ? "near" : "far";
    const isDrawn = ({ symbol, kind }) => (symbol === "mark" ? kind >= UNDECIDED || painter.draws(kind) : symbol !== "substation" || painter.encloses);
    const entries = this.entries(view).filter(isDrawn);
    if (this.listed !== JSON.stringify(entries)) refill(byId("marks"), this.items(entries));
    this.listed = JSON.stringify(entries);
  }

  entries(view) {
    return this.data.legends[view].flatMap((entry) => {
      if (entry.symbol !== "mark" || (entry.kind !== UNCERTAIN && entry.kind !== UNDECIDED)) return entry;
      if (view === "staged") return { ...entry, look: { pale: entry.kind === UNCERTAIN } };
      if (view === "far" && entry.kind === UNCERTAIN) return [entry, { ...entry, look: { pale: true }, text: "pale: not in the placement shown" }];
      const look = { share: entry.kind === UNCERTAIN ? 0.5 : undefined };
      return [{ ...entry, look }, { ...entry, look: { ...look, ringed: true }, text: "ringed: in the placement shown" }];
    });
  }

  /** The weights of lines keep together, as one item. */
  items(entries) {
    const parts = (entry) => [this.picture((symbols) => this.draw(symbols, entry)), element("span", {}, entry.text)];
    const lines = entries.filter(({ symbol }) => symbol === "line");
    const groups = [...entries.filter((entry) => !lines.includes(entry)).map((entry) => [entry]), ...(lines.length ? [lines] : [])];
    return groups.map((group) => element("li", {}, group.map(parts)));
  }

  picture(draw) {
    const density = Math.max(2, devicePixelRatio); // shrunk by more than half, thin lines would vanish
    const canvas = element("canvas", { width: Math.ceil(26 * density), height: Math.ceil(22 * density), "aria-hidden": true });
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    draw(new Symbols(this.data, pen));
    return canvas;
  }

  draw(symbols, { symbol, kind, weight, look }) {
    const { marks, colours, dimmedLine } = this.data;
    const [at, short, long, radius] = [[13, 11], [8, 11, 18, 11], [2, 11, 24, 11], 5.5];
    ({
      mark: () => symbols.mark(kind, ...at, radius, look),
      subnetwork: () => symbols.band(short, 12, colours.band, colours.outline),
      substation() {
        symbols.band(short, 12, marks[PLAIN].tint, colours.faint);
        for (const [x, y] of inPairs(short)) symbols.mark(PLAIN, x, y, radius);
      },
      wire() {
        symbols.lines(long, marks[PLAIN].stroke, 1);
        symbols.lines([2, 11, 14, 11], marks[kind].fill, 4);
      },
      dimmed() {
        symbols.pen.globalAlpha = dimmedLine;
        symbols.lines([2, 11.5, 24, 11.5], marks[kind].stroke, 1.2);
      },
      twice() {
        symbols.mark(kind, ...at, radius);
        symbols.twice(...at, marks[kind].reach * radius, radius);
      },
      meter() {
        symbols.lines(long, marks[kind].stroke, 1.2);
        symbols.meter(...at, 7);
      },
      line: () => symbols.lines([2, 11.5, 24, 11.5], marks[PLAIN].stroke, 1.3 * weight),
      closed: () => symbols.switched(long, 1.3, true),
      open: () => symbols.switched(long, 1.3, false),
    })[symbol]();
  }

  update() {
    const { report, data } = this;
    const { hidden } = report.look;
    // The fullest legend holds the room, unseen, so that zooming never resizes the map.
    const fullest = report.painter.staged ? "staged" : "near";
    if (this.fullest !== fullest) refill(byId("fullest"), this.items(this.entries(fullest)));
    this.fullest = fullest;
    const buttons = data.levels.map(({ name, colour, weight }, level) => element(
      "button",
      { "data-key": `level-${level}`, "aria-pressed": !hidden.has(level), click: () => report.act(() => hidden.delete(level) || hidden.add(level)) },
      this.picture((symbols) => symbols.lines([4, 11.5, 22, 11.5], colour, 1.4 * weight)), name,
    ));
    const unseen = report.plan.placement.filter((site) => hidden.has(data.nodes.level[data.sites.anchor[site]])).length;
    refill(
      byId("levels"), element("span", { class: "screen" }, "Show"), buttons.reverse(),
      unseen > 0 && element("span", { id: "unseen" }, `This hides ${counted(unseen, data.unit)}.`),
    );
  }
}
