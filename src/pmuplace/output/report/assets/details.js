// The selected bus: how it is observed, its sites, and what is lost without one of them.

const MOST_NAMED = 60;
const MOST_LABELLED = 12;
const MOST_WIRINGS = 200;

class Details {
  constructor(report) {
    Object.assign(this, { report, data: report.data, plan: report.plan });
  }

  /** Describe the selected bus, or none, and give the buses to tint on the map. */
  update() {
    const { report, plan, data } = this;
    const { bus, site } = report.look;
    byId("details").hidden = bus === null;
    if (bus === null) {
      refill(byId("details"));
      return {};
    }
    this.observer = report.observer();
    const effort = { work: 0 };
    const loss = site !== null && plan.bought[site] ? this.observer.without(site, effort) : null;
    const observed = site === null ? [] : this.observer.seenBy(site);
    const { name, label, kv } = data.nodes;
    const home = data.nodes.captions[data.nodes.leader.get(bus) ?? bus] ?? data.nodes.substation[bus];
    const substation = (site === null || !data.sites.isSubstation(site)) && home; // which else has a heading
    const phases = this.observer.graph.phase && this.observer.phasesInWords(this.observer.voltagesAt(bus));
    const facts = [label[bus] && typed(label[bus]), kv[bus] && `${kv[bus]} kV`, phases, substation && ["substation ", typed(substation)]];
    const close = { id: "close", class: "screen", "aria-label": "Deselect", click: () => report.deselect() };
    refill(
      byId("details"),
      element("div", { class: "heading" }, element("h2", {}, "Bus ", typed(name[bus])), element("button", close, "×")),
      element("p", { id: "facts", class: "note" }, facts.filter(Boolean).map((fact, place) => [place > 0 && " · ", fact])),
      this.site(bus, site),
      report.proposal.about(bus, site),
      site !== null && [
        element("h3", {}, `${this.subject(site)} ${loss ? "observes" : "would observe"} ${this.count(observed)} directly`),
        this.buses("observed", observed),
      ],
      loss && [this.whatIf(site, loss), this.otherStates(site, effort)],
      this.observation(bus),
      this.allSites(bus, site),
    );
    const tinted = loss ? { observed, exposed: loss.exposed, thin: loss.thin, lost: loss.lost } : {};
    return Object.fromEntries(Object.entries(tinted).map(([halo, voltages]) => [halo, this.observer.buses(voltages)]));
  }

  /** How many buses some voltages are at. */
  count(voltages, noun = "bus") {
    return counted(this.observer.buses(voltages).length, noun);
  }

  subject(site) {
    const { sites } = this.data;
    return sites.isSubstation(site) ? "Its substation" : sites.areBuses ? (this.plan.bought[site] ? "Its PMU" : "A PMU here") : "This PMU";
  }

  /** The class of the site in question, and the means to choose it. */
  site(bus, site) {
    const { report, plan, data } = this;
    if (site === null) return element("p", { id: "class" }, this.unusedInWords(bus));
    const subnetwork = plan.subnetworkOf.get(site);
    return [
      !data.sites.areBuses && element("h3", { id: "site" }, report.siteInWords(site)),
      element("p", { id: "class" }, this.classInWords(site)),
      data.priced && data.sites.kind[site] !== INSTALLED && element("p", { class: "note" }, `It costs ${amount(plan.cost([site]))}.`),
      subnetwork && element(
        "div", { class: "row screen" },
        plan.canChoose(site) && report.choiceButtons(site),
        element("button", { click: () => report.openOptions(subnetwork) }, `Options of ${subnetwork.name}`),
      ),
      subnetwork && element("p", { class: "note narrow" }, `${byId("count").textContent} ${byId("of").textContent}.`),
    ];
  }

  /** Where a bus has several sites, such as wirings: the likeliest first. */
  allSites(bus, site) {
    const { report, plan } = this;
    const own = sitesAt(this.data, bus);
    // By the shares before any condition, so that a choice moves no row.
    const share = (j) => {
      const options = plan.subnetworkOf.get(j)?.unconditioned;
      return options ? fraction(options.holding.get(j), options.count) : 1;
    };
    const shown = own.sort((a, b) => share(b) - share(a)).slice(0, MOST_WIRINGS);
    return own.length > 1 && [
      element("h3", {}, `${counted(own.length, "site")} at this bus are in some placement`),
      element("table", { id: "wirings", class: "shares" }, shown.map((other) => report.siteRow(other, other === site))),
      own.length > shown.length && element("p", { class: "note" }, "The search box finds the others by name."),
    ];
  }

  unusedInWords(bus) {
    const { nodes, noun, scope, states, oneChoice } = this.data;
    const what = noun === "substation" ? "equips this substation" : "has a PMU here";
    if (states[0].absent[bus]) return "The main network lacks this bus, so it cannot take a PMU.";
    return {
      [TRIVIAL]: oneChoice ? "It is not in this placement." : `Trivial: no ${scope} ${what}.`,
      [RULED_OUT]: `Ruled out by the conditions: no placement that fits them ${what}.`,
      [FORBIDDEN]: `Forbidden: the study allows no placement that ${what}.`,
      [OFF_LIMITS]: `Off limits: ${noun === "substation" ? "no bus of this substation is a" : "this bus is no"} candidate.`,
      [UNDECIDED]: `Undecided: the search stopped before it had proved whether an optimal placement ${what}.`,
    }[kindsOf(this.data, nodes.leader.get(bus) ?? bus)[0]];
  }

  classInWords(site) {
    const { plan } = this;
    const { sites, scope, oneChoice } = this.data;
    const what = sites.isSubstation(site) ? "equips it" : sites.areBuses ? "has a PMU here" : "has it";
    if (sites.kind[site] !== UNCERTAIN) {
      return {
        [PRIMARY]: oneChoice ? `This placement ${what}.` : `Primary: every ${scope} ${what}.`,
        [REQUIRED]: `Required by the conditions: every placement that fits them ${what}.`,
        [INSTALLED]: "Installed: it is there already, and costs nothing.",
        [UNDECIDED]: `Undecided: the best placement found ${what}, but the search stopped before it had proved its class.`,
      }[sites.kind[site]];
    }
    const { name, complete, options } = plan.subnetworkOf.get(site);
    const shown = `The placement shown ${plan.bought[site] ? what : "does without it"}.`;
    if (!complete) return `Uncertain, in ${name}. The search is unfinished there, so its share is not known. ${shown}`;
    const held = `${brief(options.holding.get(site))} of the ${counted(options.count, "option")} of ${name}`;
    const which = plan.conditions.length || this.data.narrowed ? "remaining" : "optimal";
    return `Uncertain: it is in ${percent(plan.share(site))} of the ${which} placements (${held}). ${shown}`;
  }

  whatIf(site, { lost, exposed, thin, whole }) {
    const { pmuLoss, lineOutage, unit } = this.data;
    const { spared } = this.observer;
    const events = [pmuLoss && `the loss of ${counted(pmuLoss, `more ${unit}`)}`, lineOutage && "a circuit outage"];
    const event = events.filter(Boolean).join(" or ");
    const some = (voltages) => this.count(voltages, voltages === exposed && lost.length ? "more bus" : "bus");
    const every = this.data.observesAll ? "every bus" : "every bus asked for";
    return [
      element("h3", { class: lost.length ? "lost" : "" },
        lost.length ? `Without it, ${some(lost)} cannot be observed` : `Without it, ${every} is still observed`),
      this.buses("lost", lost),
      lost.some((voltage) => spared.get(voltage) === site)
        && element("p", { class: "note" }, "The study allows that for a bus with no neighbour outside its substation."),
      thin.length > 0 && [
        element("h3", { class: "exposed" }, `${some(thin)} ${this.observer.buses(thin).length > 1 ? "are" : "is"} then no longer observed twice`),
        this.buses("thin", thin),
      ],
      event && element("h3", { class: exposed.length ? "exposed" : "" }, exposed.length || !whole
        ? `Then ${event} could leave ${whole ? "" : "at least "}${some(exposed)} unobserved`
        : `No ${lost.length ? "other " : ""}bus is then at risk from ${event}`),
      this.buses("exposed", exposed),
    ];
  }

  /** A site that seems spare in one state may be what another needs. */
  otherStates(site, effort) {
    const { report, data } = this;
    const lines = data.states.map(({ name }, state) => {
      if (state === report.look.state) return null;
      const observer = report.observer(state);
      const { whole, ...loss } = observer.without(site, effort);
      const [lost, exposed, thin] = [loss.lost, loss.exposed, loss.thin].map((voltages) => observer.buses(voltages));
      const harm = [
        lost.length && `${counted(lost.length, "bus")} unobserved`,
        thin.length && `${grouped(thin.length)} not observed twice`,
        (exposed.length || !whole) && `${whole ? "" : "at least "}${grouped(exposed.length)} at risk from an event`,
      ].filter(Boolean);
      const link = element("button", { class: "bus", click: () => report.act(() => (report.look.state = state)) }, typed(name));
      return element("p", {}, link, `: ${harm.join(", ") || "nothing is lost"}`);
    });
    return data.states.length > 1 && [element("h3", {}, "Without it, in the other states"), element("div", { id: "elsewhere" }, lines)];
  }

  /** How the placement shown observes the bus, in the state shown. */
  observation(bus) {
    const { report, observer, data } = this;
    const { state } = observer;
    const node = state.fused.get(bus) ?? bus;
    if (state.absent[node]) return element("h3", { id: "how" }, "This state does not have the bus");
    const meters = observer.farBuses(observer.endsAtBus(node).filter((end) => observer.metered.has(end >> 1)));
    const [voltages, boi] = [observer.voltagesAt(node), observer.boi(node)];
    const observers = [...new Set(voltages.flatMap((voltage) => observer.observers(voltage)))].sort(rising);
    const equations = `through ${state.metered.length ? "flow meters or " : ""}zero-injection equations`;
    const unseen = voltages.filter((voltage) => !observer.observes(voltage));
    const how = boi ? `The bus is observed directly by ${counted(observers.length, data.unit)} (BOI\u00a0${boi})`
      : !unseen.length ? `The bus is observed ${observers.length ? "in part directly, and in part " : ""}${equations}`
      : `The bus is not observed${unseen.length < voltages.length ? ` on ${observer.phasesInWords(unseen)}` : ""}`;
    const links = (sites) => listed(sites, (site) => report.siteLink(site), MOST_NAMED);
    const phaseRow = (voltage) => element(
      "tr", {}, element("th", {}, capitalised(observer.phasesInWords([voltage]))),
      element("td", {}, observer.observers(voltage).length ? links(observer.observers(voltage)) : unseen.includes(voltage) ? "not observed" : equations),
    );
    const notes = [
      node !== bus && ["In this state it is one with bus ", report.busLink(node), ". "],
      state.unasked[node] > 0 && "The study does not ask for it. ",
      state.redundant.has(node) && "It must be observed twice. ",
      state.balanced[node] > 0 && "It is a zero-injection bus. ",
      meters.length > 0 && ["Flows are metered to ", listed(meters, (far) => report.busLink(far)), "."],
    ];
    return [
      element("h3", { id: "how" }, how),
      observer.graph.phase ? element("table", { id: "phases" }, voltages.map(phaseRow)) : element("p", { id: "observers" }, links(observers)),
      element("p", { id: "notes", class: "note" }, notes),
    ];
  }

  /** The buses of some voltages, with the phases where not all are meant, and labels where they are few. */
  buses(id, voltages) {
    const { report, observer, data } = this;
    const buses = observer.buses(voltages);
    const entry = (bus) => {
      const [label, part] = [buses.length <= MOST_LABELLED && data.nodes.label[bus], observer.partOf(bus, voltages)];
      return [report.busLink(bus), (label || part) && [" ", element("span", { class: "note" }, label && typed(label), label && part && " ", part && `(${part})`)]];
    };
    return element("p", { id, class: id }, listed(buses, entry, MOST_NAMED));
  }
}
