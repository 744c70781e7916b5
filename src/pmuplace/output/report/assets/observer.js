// What sites observe in one state, and what is lost without one under the study's rules.
//
// As in Python, a study is judged on a graph of voltages and the conductors between them. By phase,
// a bus has a voltage for each phase. Otherwise they are the nodes and branches of the map.

const MOST_WORK = 4e5; // steps for one answer, so that the page never hangs

class Observer {
  /** `bought` marks the sites of a placement, and may change between questions. */
  constructor(data, state, bought) {
    const { graph } = state;
    Object.assign(this, { data, state, graph, bought, admittances: new Map(), metered: new Set(graph.metered) });
    this.spared = new Map(graph.spared); // a voltage, to the substation whose loss it need not survive
    this.conductors = graph.ends ?? state.ends; // as flat pairs of voltages
  }

  busOf(voltage) {
    return this.graph.bus?.[voltage] ?? voltage;
  }

  circuitAt(end) {
    return this.graph.circuit?.[end >> 1] ?? end >> 1;
  }

  /** What is looked up by bus or voltage. It waits for the first question, so that the page opens sooner. */
  get index() {
    if (this.lookups) return this.lookups;
    const { bus, observed, via } = this.graph;
    const [voltages, ends, sightings] = [new Map(), new Map(), new Map()];
    bus?.forEach((at, voltage) => file(voltages, at, voltage));
    this.conductors.forEach((voltage, end) => file(ends, voltage, end));
    // Each is a site, and the one circuit whose outage blinds it.
    observed.forEach((own, site) => own.forEach((voltage, place) => file(sightings, voltage, [site, via?.[site][place]])));
    return (this.lookups = { voltages, ends, sightings });
  }

  voltagesAt(bus) {
    return this.graph.bus ? (this.index.voltages.get(bus) ?? []) : [bus];
  }

  far(end) {
    return this.conductors[end ^ 1];
  }

  /** The conductors' ends at a voltage, but for those of the circuits that are `out`. */
  ends(voltage, out = []) {
    return (this.index.ends.get(voltage) ?? []).filter((end) => !out.includes(this.circuitAt(end)));
  }

  endsAtBus(bus) {
    return this.voltagesAt(bus).flatMap((voltage) => this.ends(voltage));
  }

  /** The nodes of the map that some ends lead to. */
  farBuses(ends) {
    return [...new Set(ends.map((end) => this.busOf(this.far(end))))];
  }

  /** The voltages that a site observes directly. */
  seenBy(site) {
    return this.graph.observed[site];
  }

  /** The sites of the placement that observe a voltage directly. */
  observers(voltage, out = []) {
    const found = (this.index.sightings.get(voltage) ?? []).filter(([site, via]) => this.bought[site] && !out.includes(via));
    return found.map(([site]) => site);
  }

  boi(bus) {
    return Math.min(...this.voltagesAt(bus).map((voltage) => this.observers(voltage).length));
  }

  /** The distinct buses of some voltages. */
  buses(voltages) {
    return [...new Set([...voltages].map((voltage) => this.busOf(voltage)))].filter((bus) => this.data.nodes.name[bus]).sort(rising);
  }

  /** Such as "phases B and C", for the voltages of one bus. */
  phasesInWords(voltages) {
    return this.data.phaseNames[voltages.reduce((mask, voltage) => mask | this.graph.phase[voltage], 0)];
  }

  /** Those words for the phases of a bus that are among `voltages`; empty if they all are. */
  partOf(bus, voltages) {
    const all = this.voltagesAt(bus);
    const some = all.filter((voltage) => voltages.includes(voltage));
    return some.length < all.length ? this.phasesInWords(some) : "";
  }

  isAsked(voltage) {
    const bus = this.busOf(voltage);
    return !this.state.unasked[bus] && this.data.nodes.name[bus] !== "";
  }

  asked(voltages) {
    return [...voltages].filter((voltage) => this.isAsked(voltage));
  }

  sori(placement) {
    this.gains ??= this.graph.observed.map((own) => this.asked(own).length);
    return placement.reduce((sum, site) => sum + this.gains[site], 0);
  }

  /** Whether the placement observes a voltage, directly or through equations. */
  observes(voltage) {
    return !this.survey([voltage], [], [], { work: 0 }).unresolved.has(voltage);
  }

  /**
   * Without `site`: the voltages asked for that are `lost` at once, the others that are `exposed` to
   * an event of the study, and the redundant ones that are left `thin`. The placement meets the
   * study, so all lie in that site's sight, or are linked to it by equations. `whole` is false if
   * the `effort` ran out.
   */
  without(site, effort = { work: 0 }) {
    const { data, state } = this;
    const sight = this.seenBy(site);
    const first = this.survey(sight, [site], [], effort);
    const [exposed, tried, waiting] = [new Set(), new Set(), []];
    const note = ({ unresolved }, lost = []) => {
      // A bus deep inside a substation need not survive that substation's loss.
      for (const voltage of unresolved) if (!lost.includes(this.spared.get(voltage))) exposed.add(voltage);
    };
    // The unknown region grows only if a voltage at its edge loses all of its observers.
    const worsen = ({ met }, lost) => {
      for (const voltage of lost.length < data.pmuLoss ? met : []) {
        const more = [...new Set([...lost, ...this.observers(voltage)])].filter((j) => j !== site).sort(rising);
        if (more.length > lost.length && more.length <= data.pmuLoss && !tried.has(String(more))) {
          tried.add(String(more));
          waiting.push([more, []]);
        }
      }
    };
    worsen(first, []);
    for (const out of data.lineOutage ? this.outages(first.met) : []) waiting.push([[], out]);
    while (waiting.length && effort.work < MOST_WORK) {
      const [lost, out] = waiting.pop();
      const survey = this.survey(sight, [site, ...lost], out, effort);
      note(survey, lost);
      if (lost.length) worsen(survey, lost);
    }
    return {
      lost: this.asked(first.unresolved),
      exposed: this.asked(exposed).filter((voltage) => !first.unresolved.has(voltage)),
      thin: this.asked(sight).filter((voltage) => state.redundant.has(this.busOf(voltage)) && this.observers(voltage).length < 3),
      whole: !waiting.length,
    };
  }

  /** The outages at some voltages, each as its circuits. A three-winding transformer goes out whole. */
  outages(voltages) {
    const found = new Map();
    for (const end of [...voltages].flatMap((voltage) => this.ends(voltage))) {
      const star = [this.far(end), this.far(end ^ 1)].map((voltage) => this.busOf(voltage)).find((at) => !this.data.nodes.name[at]);
      const out = (star === undefined ? [end] : this.endsAtBus(star)).map((own) => this.circuitAt(own));
      found.set(out[0], out);
    }
    return found.values();
  }

  /**
   * The equations that hold a voltage, by keys of their own. Each is some conductors' ends at
   * one voltage, whose currents have a known sum.
   */
  *equations(voltage, out) {
    const ends = this.ends(voltage, out);
    for (const z of [voltage, ...ends.map((end) => this.far(end))]) {
      if (this.state.balanced[this.busOf(z)] && ends.length) yield [z, () => this.ends(z, out)];
    }
    for (const end of ends) if (this.metered.has(end >> 1)) yield [-1 - (end >> 1), () => [end]];
  }

  /** From some voltages outwards, with sites `gone` and circuits `out`: those met, and those unresolved. */
  survey(starts, gone, out, effort) {
    const met = new Set(starts); // grows while it is walked
    const [unknown, equations, terms] = [new Set(), new Map(), []];
    for (const voltage of met) {
      if (this.observers(voltage, out).some((site) => !gone.includes(site))) continue;
      unknown.add(voltage);
      for (const [key, find] of this.equations(voltage, out)) {
        if (equations.has(key)) continue;
        const ends = find();
        equations.set(key, ends);
        terms.push([...new Set([this.conductors[ends[0]], ...ends.map((end) => this.far(end))])]);
        for (const other of terms.at(-1)) met.add(other);
      }
    }
    effort.work += met.size;
    resolveOneByOne(unknown, terms);
    if (this.data.sequential) return { met, unresolved: unknown };
    const rows = [...equations.values()].map((ends) => this.row(ends, unknown));
    return { met, unresolved: undetermined(unknown, rows, effort) };
  }

  /** The coefficients of the unknown voltages in the sum of the currents into some ends. */
  row(ends, unknown) {
    const row = new Map();
    for (const end of ends) {
      if (!this.admittances.has(end >> 1)) this.admittances.set(end >> 1, generic());
      for (const [voltage, sign] of [[this.conductors[end], 1n], [this.far(end), -1n]]) {
        if (unknown.has(voltage)) row.set(voltage, modulo((row.get(voltage) ?? 0n) + sign * this.admittances.get(end >> 1)));
      }
    }
    return row;
  }
}
