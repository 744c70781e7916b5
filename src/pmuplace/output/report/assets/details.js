// The selected bus: its class, what its PMU observes, and what is lost without that PMU.

const MOST_NAMED = 60;

class Details {
  constructor(report) {
    this.report = report;
    Object.assign(this, { data: report.data, plan: report.plan, observer: report.observer });
  }

  /** Describe `bus`, or none, and give the buses to tint on the map. */
  update(bus) {
    const { report, plan } = this;
    if (bus === null) {
      const hint = "Select a bus to see what its PMU observes, and what is lost without it.";
      refill(byId("details"), element("p", { class: "note" }, hint));
      return {};
    }
    const observed = this.observer.observedBy(bus);
    const loss = plan.pmuAt[bus] ? this.observer.without(bus, (node) => plan.pmuAt[node]) : null;
    const close = { id: "close", "aria-label": "Deselect", click: () => report.deselect() };
    refill(
      byId("details"),
      element("div", { class: "row" }, element("h2", {}, "Bus ", report.name(bus)), element("button", close, "×")),
      element("p", { id: "class" }, this.classInWords(bus)),
      this.observer.equations.has(bus) && element("p", { class: "note" }, "It is a zero-injection bus."),
      plan.subnetworkOf.has(bus) && this.controls(bus),
      loss ? this.withPmu(observed, loss) : this.withoutPmu(observed),
    );
    return loss ? { observed, exposed: loss.exposed, lost: loss.lost } : {};
  }

  controls(bus) {
    const { report, plan } = this;
    const subnetwork = plan.subnetworkOf.get(bus);
    const open = element("button", { click: () => report.panel.open(subnetwork) }, `Options of ${subnetwork.name}`);
    return element("div", { class: "row screen" }, plan.canChoose(bus) && report.choiceButtons(bus), open);
  }

  classInWords(bus) {
    const { plan } = this;
    const kind = this.data.kinds[bus];
    if (kind !== UNCERTAIN) {
      return {
        [TRIVIAL]: "Trivial: no optimal placement has a PMU here.",
        [FORBIDDEN]: "Forbidden: the study allows no PMU here.",
        [PRIMARY]: "Primary: every optimal placement has a PMU here.",
        [INSTALLED]: "Installed: a PMU is here already.",
        [UNDECIDED]: "Undecided: the search stopped before it had proved this bus's class.",
      }[kind];
    }
    const { name, complete, options } = plan.subnetworkOf.get(bus);
    if (!complete) return `Uncertain, in ${name}. The search is unfinished there, so its share is not known.`;
    const held = `${brief(options.holding.get(bus))} of the ${counted(options.count, "option")} of ${name}`;
    const which = plan.conditions.length ? "remaining" : "optimal";
    return `Uncertain: a PMU is here in ${percent(plan.share(bus))} of the ${which} placements (${held}).`;
  }

  withPmu(observed, { lost, exposed, whole }) {
    const { pmuLoss, lineOutage } = this.data;
    const events = [pmuLoss && `the loss of ${counted(pmuLoss, "more PMU")}`, lineOutage && "a circuit outage"];
    const event = events.filter(Boolean).join(" or ");
    const some = (buses) => counted(buses.length, buses === exposed && lost.length ? "more bus" : "bus");
    return [
      element("h3", {}, `Its PMU observes ${some(observed)} directly`),
      this.buses("observed", observed),
      element("h3", { class: lost.length ? "lost" : "" },
        lost.length ? `Without it, ${some(lost)} cannot be observed` : "Without it, every bus is still observed"),
      this.buses("lost", lost),
      event && element("h3", { class: exposed.length ? "exposed" : "" }, exposed.length || !whole
        ? `Then ${event} could leave ${whole ? "" : "at least "}${some(exposed)} unobserved`
        : `No ${lost.length ? "other " : ""}bus is then at risk from ${event}`),
      this.buses("exposed", exposed),
    ];
  }

  withoutPmu(around) {
    const observers = around.filter((bus) => this.plan.pmuAt[bus]);
    const how = observers.length
      ? `Observed by ${counted(observers.length, "PMU")}, at`
      : "Observed through the zero-injection equations";
    return [
      element("p", { class: "note" }, "It has no PMU in the placement shown."),
      element("h3", {}, how),
      this.buses("observers", observers),
    ];
  }

  buses(id, buses) {
    return element("p", { id, class: id }, listed(buses, (bus) => this.report.link(bus), MOST_NAMED));
  }
}
