// What a PMU observes, and what is lost without it under the study's rules.

const MOST_WORK = 2e6; // nodes visited for one answer, so that the page never hangs

class Observer {
  constructor(data) {
    this.data = data;
    this.buses = data.names.length; // later nodes are the star points of transformers
    this.around = data.kinds.map((_, node) => [node]); // each node, then its neighbours
    for (let i = 0; i < data.pairs.length; i += 2) {
      this.around[data.pairs[i]].push(data.pairs[i + 1]);
      this.around[data.pairs[i + 1]].push(data.pairs[i]);
    }
    this.parallel = new Set(data.parallel.map((i) => String(data.pairs.slice(2 * i, 2 * i + 2))));
    this.equations = new Set(data.equations);
  }

  observedBy(pmu) {
    return this.onlyBuses(this.around[pmu]);
  }

  onlyBuses(nodes) {
    return [...nodes].filter((node) => node < this.buses).sort(rising);
  }

  /**
   * Without the PMU at `pmu`: the buses that are `lost` at once, and the others that are `exposed`
   * to an event of the study. The placement meets the study, so both lie next to that PMU, or are
   * linked to its neighbours by zero-injection equations. `whole` is false if work ran out.
   */
  without(pmu, hasPmu) {
    this.work = 0;
    const first = this.survey(pmu, hasPmu, [pmu]);
    const exposed = new Set();
    const note = (survey) => survey.unresolved.forEach((node) => exposed.add(node));
    for (const changed of this.data.lineOutage ? this.outages(first.met) : []) {
      if (this.work < MOST_WORK) note(this.survey(pmu, hasPmu, [pmu], changed));
    }
    // The unknown region grows only if a node at its edge loses all of its observers.
    const [waiting, tried] = [this.data.pmuLoss ? [[pmu]] : [], new Set()];
    while (waiting.length && this.work < MOST_WORK) {
      const gone = waiting.pop();
      const survey = this.survey(pmu, hasPmu, gone);
      note(survey);
      for (const node of survey.met) {
        const more = [...new Set([...gone, ...this.around[node].filter(hasPmu)])].sort(rising);
        if (more.length > gone.length && more.length <= 1 + this.data.pmuLoss) {
          if (!tried.has(String(more))) waiting.push(more);
          tried.add(String(more));
        }
      }
    }
    first.unresolved.forEach((node) => exposed.delete(node));
    const whole = this.work < MOST_WORK;
    return { lost: this.onlyBuses(first.unresolved), exposed: this.onlyBuses(exposed), whole };
  }

  /** The outages at some nodes, each as the neighbourhoods that it changes. */
  *outages(nodes) {
    const seen = new Set();
    for (const node of nodes) {
      for (const other of this.around[node].slice(1)) {
        const [low, high] = [node, other].sort(rising);
        const isStar = high >= this.buses; // a transformer goes out as a whole
        const key = isStar ? high : String([low, high]);
        if (seen.has(key) || this.parallel.has(key)) continue;
        seen.add(key);
        const cut = isStar ? this.around[high].slice(1) : [low];
        const changed = new Map(cut.map((i) => [i, this.around[i].filter((j) => j !== high)]));
        yield changed.set(high, this.around[high].filter((j) => !cut.includes(j)));
      }
    }
  }

  /** From `pmu` outwards with the PMUs `gone`: the nodes that it meets, and those unresolved. */
  survey(pmu, hasPmu, gone, changed = new Map()) {
    const around = (node) => changed.get(node) ?? this.around[node];
    const met = new Set(this.around[pmu]); // grows while it is walked
    const holding = new Map(); // for each unknown voltage, the equations that hold it
    for (const node of met) {
      if (around(node).some((other) => hasPmu(other) && !gone.includes(other))) continue;
      // The equation of a node without a branch says nothing.
      const equations = around(node).filter((z) => this.equations.has(z) && around(z).length > 1);
      holding.set(node, equations);
      for (const z of equations) for (const other of around(z)) met.add(other);
    }
    this.work += met.size;
    resolveOneByOne(holding, around);
    if (this.data.sequential) return { met, unresolved: new Set(holding.keys()) };
    const unresolved = new Set([...underdetermined(holding), ...this.floating(holding, around)]);
    return { met, unresolved };
  }

  /** Islands of nothing but unknown zero-injection nodes: their equations sum to zero. */
  floating(holding, around) {
    const floating = new Set([...holding.keys()].filter((node) => this.equations.has(node)));
    const anchored = [...floating].filter((node) => around(node).some((i) => !floating.has(i)));
    for (const node of anchored) {
      if (floating.delete(node)) around(node).forEach((other) => anchored.push(other));
    }
    return floating;
  }
}

/** Take out of `holding` each unknown that is the last one of an equation, repeatedly. */
function resolveOneByOne(holding, around) {
  const waiting = [...holding.values()].flat();
  for (const z of waiting) {
    const unknown = around(z).filter((node) => holding.has(node));
    if (unknown.length !== 1) continue;
    holding.get(unknown[0]).forEach((other) => waiting.push(other));
    holding.delete(unknown[0]);
  }
}

/** The unknowns that some maximum matching to equations leaves out. */
function underdetermined(holding) {
  const [partner, loose] = [new Map(), new Set()];
  for (const seed of holding.keys()) {
    // Breadth first for an augmenting path. None leads through a set that had none before.
    const cameFrom = new Map([[seed, null]]);
    let step = null;
    for (const node of cameFrom.keys()) {
      const free = holding.get(node).find((z) => !partner.has(z));
      if (free !== undefined) {
        step = [node, free];
        break;
      }
      for (const z of holding.get(node)) {
        const other = partner.get(z);
        if (!cameFrom.has(other) && !loose.has(other)) cameFrom.set(other, [node, z]);
      }
    }
    if (!step) for (const node of cameFrom.keys()) loose.add(node);
    for (; step; step = cameFrom.get(step[0])) partner.set(step[1], step[0]);
  }
  return loose;
}
