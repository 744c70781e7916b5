// The report: ties the plan, the map, the table and the panels together.

const NARROW = matchMedia("(max-width: 820px), (max-height: 480px)"); // as in page.css

class Report {
  constructor(data) {
    this.data = data;
    this.plan = new Plan(data);
    this.observers = [];
    this.painter = new Painter(data, this.plan);
    this.map = new NetworkMap(byId("map"), this.painter, (bus) => this.select(bus), () => this.legend.follow());
    this.proposal = new Proposal(this);
    this.details = new Details(this);
    this.panel = new Panel(this);
    this.table = new PlacementTable(this);
    this.legend = new Legend(this);
    this.finder = new Finder(this);
    byId("state").hidden = data.states.length < 2;
    refill(byId("state"), data.states.map(({ name }, state) => element("option", {}, `${state ? "State" : "Main"}: ${name}`)));
    this.listen();
    this.followAddress();
  }

  observer(state = this.look.state) {
    return (this.observers[state] ??= new Observer(this.data, this.data.states[state], this.plan.bought));
  }

  followAddress() {
    const { look, refused } = readFragment(this.plan, location.hash);
    this.look = look;
    this.update();
    refill(byId("refusal"), refused && "The choices in this link are damaged, or were made for another result, so none of them is applied.");
    if (look.bus !== null) this.reveal(look.bus);
  }

  /** Make a change, and bring all of the page and its address up to date. */
  act(change) {
    refill(byId("refusal"));
    change();
    this.update();
    try {
      history.replaceState(null, "", location.href.split("#")[0] + fragmentOf(this.plan, this.look));
    } catch (error) {
      if (error.name !== "SecurityError") throw error; // a sandboxed frame has no address to keep
    }
  }

  update() {
    const { look, plan, painter } = this;
    const own = look.bus === null ? [] : sitesAt(this.data, look.bus);
    look.site ??= own.find((site) => plan.bought[site]) ?? own[0] ?? null;
    document.body.dataset.view = look.view;
    for (const view of ["map", "table"]) byId(`view-${view}`).setAttribute("aria-pressed", view === look.view);
    byId("state").selectedIndex = look.state;
    byId("state-shown").textContent = this.data.states.length > 1 ? byId("state").value : "";
    this.proposal.update();
    painter.staged = this.proposal.isStaged;
    this.panel.update();
    this.legend.update();
    if (look.view === "table") this.table.update();
    painter.showState(look.state);
    Object.assign(painter, { selected: look.bus, focused: look.site, hidden: look.hidden, halos: this.details.update() });
    this.map.refresh();
  }

  select(bus, site = null) {
    this.act(() => Object.assign(this.look, { bus, site }));
    byId("scroller").scrollTop = byId("details").scrollTop = 0;
    // On a phone the details rise from the bottom, so the map moves up, clear of them.
    if (bus !== null && NARROW.matches && this.look.view === "map") byId("stage").scrollIntoView();
  }

  deselect() {
    this.select(null);
    byId("map").focus({ preventScroll: true });
  }

  goTo(bus, site = null) {
    this.look.hidden.delete(this.data.nodes.level[bus]);
    this.select(bus, site);
    this.reveal(bus);
    byId("details").focus({ preventScroll: true });
  }

  reveal(bus) {
    const observer = this.observer();
    const around = observer.farBuses(observer.endsAtBus(bus));
    this.map.reveal([bus], [bus, ...around.filter((far) => this.painter.isStudied[far] >= this.painter.isStudied[bus])]);
  }

  openOptions(subnetwork) {
    if (NARROW.matches) this.select(null);
    this.panel.open(subnetwork);
  }

  undo(sites) {
    this.act(() => sites.forEach((site) => this.plan.choose(site, undefined)));
    (byId("conditions").querySelector("button") ?? byId("next")).focus(); // its button is gone
  }

  /** Set a condition, or take it back if it is set, or say why nothing would be left. */
  toggle(site, wanted) {
    const { plan, data } = this;
    if (plan.choose(site, plan.condition(site) === wanted ? undefined : wanted)) return;
    const others = [...plan.subnetworkOf.get(site).conditions].filter(([other]) => other !== site);
    refill(
      byId("refusal"),
      `${capitalised(data.noun)} `, typed(data.sites.title[site]), ` cannot be ${wanted ? "required" : "ruled out"}: with `,
      listed(others, ([other, has]) => [typed(data.sites.title[other]), has ? " required" : " ruled out"]),
      `, ${wanted ? "no" : "every"} ${data.scope} ${plan.complete ? "" : "found so far "}has it.`,
    );
  }

  busLink(bus) {
    const { name, label } = this.data.nodes;
    return element("button", { class: "bus", title: label[bus], click: () => this.goTo(bus) }, typed(name[bus]));
  }

  siteLink(site) {
    const { title, anchor } = this.data.sites;
    return element("button", { class: "bus", click: () => this.goTo(anchor[site], site) }, typed(title[site]));
  }

  /** The label of a PMU's bus, to follow its name. A substation's is its title already. */
  siteLabel(site) {
    const label = !this.data.sites.isSubstation(site) && this.data.sites.fact(site, "label");
    return label && [" ", element("span", { class: "note" }, typed(label))];
  }

  /** `Substation 4/7/9`, or `4>5+7: a PMU wired to 5, 7`. */
  siteInWords(site) {
    const { sites } = this.data;
    if (sites.isSubstation(site)) {
      const buses = sites.fact(site, "buses");
      return ["Substation ", typed(sites.title[site]), buses.replaceAll(", ", "/") !== sites.title[site] && [`, measured at ${buses.includes(", ") ? "buses" : "bus"} `, typed(buses)]];
    }
    return [typed(sites.name[site]), ": a PMU wired to ", typed(sites.fact(site, "wired_to") || "no line")];
  }

  /** A site with its share, and the buttons that choose it. */
  siteRow(site, current) {
    const share = this.plan.share(site);
    const bar = element("span", { class: "bar", style: `--share: ${100 * share}%` });
    return element(
      "tr", { class: current ? "current" : "" },
      element("td", {}, this.siteLink(site), current === undefined && this.siteLabel(site)),
      element("td", {}, Number.isNaN(share) ? "not known" : [percent(share), bar]),
      element("td", {}, this.plan.canChoose(site) && this.choiceButtons(site, "row")),
    );
  }

  choiceButtons(site, where = "own") {
    const { options } = this.plan.subnetworkOf.get(site);
    const [held, condition] = [options.holding.get(site), this.plan.condition(site)];
    return [[true, "Require"], [false, "Rule out"]].map(([wanted, text]) => {
      const impossible = condition === undefined && held === (wanted ? 0n : options.count);
      const attributes = {
        "data-key": `${where}-${wanted}-${site}`,
        "aria-label": `${text} ${this.data.noun} ${this.data.sites.title[site]}`,
        "aria-pressed": condition === wanted,
        "aria-disabled": impossible, // it stays in reach, to say why
        click: () => this.act(() => this.toggle(site, wanted)),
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
      print: () => print(),
      "view-map": () => this.act(() => (this.look.view = "map")),
      "view-table": () => this.act(() => (this.look.view = "table")),
      "zoom-in": () => map.zoom(1.5),
      "zoom-out": () => map.zoom(1 / 1.5),
      "zoom-fit": () => map.fit(),
      "zoom-all": () => map.move(map.whole),
    };
    for (const [id, click] of Object.entries(clicks)) byId(id).addEventListener("click", click);
    byId("state").addEventListener("change", () => this.act(() => (this.look.state = byId("state").selectedIndex)));
    addEventListener("hashchange", () => this.followAddress());
    addEventListener("keydown", (event) => {
      if (event.target === byId("search")) return;
      if (event.key === "Escape") this.deselect();
      if (event.key === "/") {
        event.preventDefault();
        this.act(() => (this.look.view = "map"));
        byId("search").focus();
      }
    });
    addEventListener("beforeprint", () => {
      this.panel.fillPrinted();
      this.table.update(true);
      map.printing = true;
      map.resize(855, 660, 3.2); // 4 times its width in page.css: Chromium prints other ratios too small
    });
    addEventListener("afterprint", () => {
      this.table.update();
      map.printing = false;
      map.resize();
    });
  }

  download() {
    const { name, status } = this.data;
    const href = URL.createObjectURL(new Blob([this.plan.csv()], { type: "text/csv" }));
    element("a", { href, download: `${name}-placement${status === "feasible" ? "-not-proved-optimal" : ""}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }
}

const report = new Report(unpacked(byId("data").textContent));
