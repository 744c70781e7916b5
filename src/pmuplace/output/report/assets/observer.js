// What sites observe in one state, and what is lost without one under the study's rules.

const MOST_WORK = 4e5; // steps for one answer, so that the page never hangs

class Observer {
  /** `bought` marks the sites of a placement, and may change between questions. */
  constructor(data, state, bought) {
    Object.assign(this, { data, state, bought, admittances: new Map(), metered: new Set(state.metered) });
    this.endsAt = new Map(); // a node, to its places in `state.ends`
    state.ends.forEach((node, end) => file(this.endsAt, node, end));
    this.sightings = new Map(); // a node, to each [site, branch] by which it is seen; -1 for no branch
    state.voltages.forEach((nodes, site) => nodes.forEach((node) => file(this.sightings, node, [site, -1])));
    state.currents.forEach((ends, site) => ends.forEach((end) => file(this.sightings, this.far(end), [site, end >> 1])));
  }

  far(end) {
    return this.state.ends[end ^ 1];
  }

  /** The branch ends at a node, but for those of the branches that are `out`. */
  ends(node, out = []) {
    return (this.endsAt.get(node) ?? []).filter((end) => !out.includes(end >> 1));
  }

  neighbours(node) {
    return [...new Set(this.ends(node).map((end) => this.far(end)))];
  }

  /** The nodes that a site observes directly. */
  seenBy(site) {
    return new Set([...this.state.voltages[site], ...this.state.currents[site].map((end) => this.far(end))]);
  }

  /** The sites of the placement that observe a node directly: as many as its BOI. */
  observers(node, out = []) {
    const found = (this.sightings.get(node) ?? []).filter(([site, branch]) => this.bought[site] && !out.includes(branch));
    return [...new Set(found.map(([site]) => site))].sort(rising);
  }

  buses(nodes) {
    return [...nodes].filter((node) => this.data.nodes.name[node]).sort(rising);
  }

  asked(nodes) {
    return [...nodes].filter((node) => !this.state.unasked[node]).sort(rising);
  }

  sori(placement) {
    this.gains ??= this.state.voltages.map((_, site) => this.asked(this.seenBy(site)).length);
    return placement.reduce((sum, site) => sum + this.gains[site], 0);
  }

  /** Whether the placement observes a node, directly or through equations. */
  observes(node) {
    return !this.survey([node], [], [], { work: 0 }).unresolved.has(node);
  }

  /**
   * Without `site`: the buses asked for that are `lost` at once, the others that are `exposed` to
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
      for (const node of unresolved) if (!lost.includes(state.spared.get(node))) exposed.add(node);
    };
    // The unknown region grows only if a node at its edge loses all of its observers.
    const worsen = ({ met }, lost) => {
      for (const node of lost.length < data.pmuLoss ? met : []) {
        const more = [...new Set([...lost, ...this.observers(node)])].filter((j) => j !== site).sort(rising);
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
      exposed: this.asked(exposed).filter((node) => !first.unresolved.has(node)),
      thin: this.asked(sight).filter((node) => state.redundant.has(node) && this.observers(node).length < 3),
      whole: !waiting.length,
    };
  }

  /** The outages at some nodes, each as its branches. A three-winding transformer goes out whole. */
  outages(nodes) {
    const found = new Map();
    for (const end of [...nodes].flatMap((node) => this.ends(node))) {
      const star = [this.far(end), this.far(end ^ 1)].find((node) => !this.data.nodes.name[node]);
      const out = (star === undefined ? [end] : this.ends(star)).map((own) => own >> 1);
      found.set(out[0], out);
    }
    return found.values();
  }

  /**
   * The equations that hold a node's voltage, by keys of their own. Each is some branch ends at
   * one node, whose currents have a known sum.
   */
  *equations(node, out) {
    const ends = this.ends(node, out);
    for (const z of [node, ...ends.map((end) => this.far(end))]) {
      if (this.state.balanced[z] && ends.length) yield [z, () => this.ends(z, out)];
    }
    for (const end of ends) if (this.metered.has(end >> 1)) yield [-1 - (end >> 1), () => [end]];
  }

  /** From some nodes outwards, with sites `gone` and branches `out`: those met, and those unresolved. */
  survey(starts, gone, out, effort) {
    const met = new Set(starts); // grows while it is walked
    const [unknown, equations, terms] = [new Set(), new Map(), []];
    for (const node of met) {
      if (this.observers(node, out).some((site) => !gone.includes(site))) continue;
      unknown.add(node);
      for (const [key, find] of this.equations(node, out)) {
        if (equations.has(key)) continue;
        const ends = find();
        equations.set(key, ends);
        terms.push([...new Set([this.state.ends[ends[0]], ...ends.map((end) => this.far(end))])]);
        for (const other of terms.at(-1)) met.add(other);
      }
    }
    effort.work += met.size;
    resolveOneByOne(unknown, terms);
    if (this.data.sequential) return { met, unresolved: unknown };
    const rows = [...equations.values()].map((ends) => this.row(ends, unknown));
    return { met, unresolved: undetermined(unknown, rows, effort) };
  }

  /** The coefficients of the unknown voltages in the sum of the currents into some branch ends. */
  row(ends, unknown) {
    const row = new Map();
    for (const end of ends) {
      if (!this.admittances.has(end >> 1)) this.admittances.set(end >> 1, generic());
      for (const [node, sign] of [[this.state.ends[end], 1n], [this.far(end), -1n]]) {
        if (unknown.has(node)) row.set(node, modulo((row.get(node) ?? 0n) + sign * this.admittances.get(end >> 1)));
      }
    }
    return row;
  }
}
