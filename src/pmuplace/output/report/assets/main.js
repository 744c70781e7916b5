// The report: ties the plan, the map and the panels together.

class Report {
  constructor(data) {
    this.data = data;
    this.plan = new Plan(data);
    this.observer = new Observer(data);
    this.painter = new Painter(data, this.plan, this.observer.around);
    this.map = new NetworkMap(byId("map"), this.painter, (bus) => this.select(bus));
    this.details = new Details(this);
    this.panel = new Panel(this);
    this.listen();
    this.listenToSearch();
    this.drawLegend();
    this.panel.update();
    this.details.update(null);
  }

  /** Make a change, and bring all of the page up to date. */
  act(change) {
    refill(byId("refusal"));
    change();
    this.panel.update();
    this.painter.halos = this.details.update(this.painter.selected);
    this.map.refresh();
  }

  select(bus) {
    this.act(() => (this.painter.selected = bus));
    byId("scroller").scrollTop = 0;
  }

  deselect() {
    this.select(null);
    byId("map").focus();
  }

  goTo(bus) {
    this.select(bus);
    this.map.reveal([bus], this.observer.around[bus]);
    byId("details").focus();
  }

  undo(buses) {
    this.act(() => buses.forEach((bus) => this.plan.choose(bus, undefined)));
    (byId("conditions").querySelector("button") ?? byId("next")).focus(); // its button is gone
  }

  /** Set a condition, or take it back if it is set, or say why nothing would be left. */
  toggle(bus, wanted) {
    const { plan } = this;
    if (plan.choose(bus, plan.condition(bus) === wanted ? undefined : wanted)) return;
    const others = [...plan.subnetworkOf.get(bus).conditions].filter(([other]) => other !== bus);
    refill(
      byId("refusal"),
      "Bus ", this.name(bus), ` cannot be ${wanted ? "required" : "ruled out"}: with `,
      listed(others, ([other, has]) => [this.name(other), has ? " required" : " ruled out"]),
      `, ${wanted ? "no" : "every"} optimal placement ${plan.complete ? "" : "found so far "}has a PMU there.`,
    );
  }

  name(bus) {
    return element("bdi", {}, this.data.names[bus]);
  }

  link(bus) {
    return element("button", { class: "bus", type: "button", click: () => this.goTo(bus) }, this.name(bus));
  }

  choiceButtons(bus) {
    const { options } = this.plan.subnetworkOf.get(bus);
    const [held, condition] = [options.holding.get(bus), this.plan.condition(bus)];
    return [[true, "Require"], [false, "Rule out"]].map(([wanted, text]) => {
      const impossible = condition === undefined && held === (wanted ? 0n : options.count);
      const attributes = {
        "data-key": `${wanted}-${bus}`,
        "aria-label": `${text} bus ${this.data.names[bus]}`,
        "aria-pressed": condition === wanted,
        "aria-disabled": impossible, // it stays in reach, to say why
        click: () => this.act(() => this.toggle(bus, wanted)),
      };
      return element("button", attributes, text);
    });
  }

  listen() {
    const { plan, map } = this;
    const clicks = {
      previous: () => this.act(() => (plan.index -= 1n)),
      next: () => this.act(() => (plan.index += 1n)),
      random: () => this.act(() => (plan.index = randomBelow(plan.count))),
      download: () => this.download(),
      "zoom-in": () => map.zoom(1.5),
      "zoom-out": () => map.zoom(1 / 1.5),
      "zoom-fit": () => map.fit(),
    };
    for (const [id, click] of Object.entries(clicks)) byId(id).addEventListener("click", click);
    addEventListener("keydown", (event) => {
      if (event.target === byId("search")) return;
      if (event.key === "Escape") this.deselect();
      if (event.key === "/") {
        event.preventDefault();
        byId("search").focus();
      }
    });
    addEventListener("beforeprint", () => {
      this.panel.fillPrinted();
      map.printing = true;
      map.resize(900, 660, 3);
    });
    addEventListener("afterprint", () => {
      map.printing = false;
      map.resize();
    });
  }

  listenToSearch() {
    const [input, matches] = [byId("search"), byId("matches")];
    const known = [...this.data.names.map((name, bus) => [name, bus]), ...this.data.aliases];
    const find = () => {
      const typed = input.value.trim().toLowerCase();
      const tests = [
        (name) => name === input.value,
        (name) => name.toLowerCase() === typed,
        (name) => name.toLowerCase().startsWith(typed),
        (name) => name.toLowerCase().includes(typed),
      ];
      const found = typed ? tests.flatMap((test) => known.filter(([name]) => test(name))) : [];
      return [...new Set(found.map(([, bus]) => bus))];
    };
    input.addEventListener("input", () => {
      const found = find();
      const more = found.length > 8 ? `and ${grouped(found.length - 8)} more` : "";
      const note = found.length || !input.value.trim() ? more : "No bus has that name.";
      refill(matches, found.slice(0, 8).map((bus) => this.link(bus)), note);
    });
    const close = () => {
      input.value = "";
      refill(matches);
    };
    matches.addEventListener("click", close);
    byId("finder").addEventListener("submit", (event) => {
      event.preventDefault();
      const [first] = find();
      if (first === undefined) return;
      close();
      this.goTo(first);
    });
  }

  drawLegend() {
    const { marks, kinds, colours } = this.data;
    const entry = (text, draw) => {
      const canvas = element("canvas", { width: 78, height: 78, "aria-hidden": true });
      const pen = canvas.getContext("2d");
      pen.scale(3, 3);
      draw(pen);
      return element("li", {}, canvas, text);
    };
    const mark = (kind, look) => (pen) => this.painter.mark(pen, kind, 13, 13, 6, look);
    const entries = [PRIMARY, INSTALLED, UNCERTAIN, UNDECIDED, TRIVIAL, FORBIDDEN, STAR].map((kind) => {
      const count = kinds.filter((other) => other === kind).length;
      const name = kind === STAR ? counted(count, marks[kind].name) : `${grouped(count)} ${marks[kind].name}`;
      return count > 0 && entry(`${name}: ${marks[kind].meaning}`, mark(kind));
    });
    const open = [UNCERTAIN, UNDECIDED].find((kind) => kinds.includes(kind));
    if (open) entries.push(entry("ringed: in the placement shown", mark(open, { ringed: true })));
    if (open === UNCERTAIN) {
      entries.push(entry("subnetwork", (pen) => {
        Object.assign(pen, { fillStyle: colours.band, strokeStyle: colours.outline }).roundRect(2, 7, 22, 12, 6);
        pen.fill();
        pen.stroke();
      }));
    }
    refill(byId("legend"), entries);
  }

  download() {
    const href = URL.createObjectURL(new Blob([this.plan.csv()], { type: "text/csv" }));
    element("a", { href, download: `${this.data.name}-placement.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }
}

const report = new Report(JSON.parse(byId("data").textContent));
