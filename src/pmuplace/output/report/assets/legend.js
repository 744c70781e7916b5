// The legend, whose voltage levels are also the map's filter.

class Legend {
  constructor(report) {
    Object.assign(this, { report, data: report.data });
    byId("pale").hidden = !report.plan.subnetworks.length;
    byId("levels").hidden = this.data.levels.length < 2;
  }

  /** The marks by class, or those of the rollout's stages. */
  list(staged) {
    const entries = [...this.data[staged ? "stagedLegend" : "legend"]];
    const open = entries.findLastIndex(({ symbol, kind }) => symbol === "mark" && (kind === UNCERTAIN || kind === UNDECIDED));
    if (open >= 0 && !staged) entries.splice(open + 1, 0, { ...entries[open], symbol: "ringed", text: "ringed: in the placement shown" });
    this.staged = staged;
    refill(byId("marks"), entries.map((entry) => element("li", {}, this.picture((symbols) => this.draw(symbols, entry)), entry.text)));
  }

  picture(draw) {
    const canvas = element("canvas", { width: 78, height: 66, "aria-hidden": true });
    const pen = canvas.getContext("2d");
    pen.scale(3, 3);
    draw(new Symbols(this.data, pen));
    return canvas;
  }

  draw(symbols, { symbol, kind, weight }) {
    const { marks, colours, dimmedLine } = this.data;
    const [at, short, long, radius] = [[13, 11], [8, 11, 18, 11], [2, 11, 24, 11], 5.5];
    const pale = kind === UNCERTAIN && this.staged;
    const share = kind === UNCERTAIN && !pale ? 0.5 : undefined;
    ({
      mark: () => symbols.mark(kind, ...at, radius, { share, pale }),
      ringed: () => symbols.mark(kind, ...at, radius, { share, ringed: true }),
      subnetwork: () => symbols.band(short, 12, colours.band, colours.outline),
      substation() {
        symbols.band(short, 12, marks[PLAIN].tint, marks[PLAIN].stroke);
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
    if (this.staged !== report.painter.staged) this.list(report.painter.staged);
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
