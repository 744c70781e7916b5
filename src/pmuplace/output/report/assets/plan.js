// The reader's choices: the conditions set so far, and the one placement that is shown.

class Plan {
  constructor(data) {
    this.data = data;
    this.complete = data.status === "complete";
    this.bought = maskOf(data.sites.size, data.sites.always);
    this.subnetworkOf = new Map();
    this.subnetworks = data.subnetworks.map((given, place) => {
      const options = new Options(given.nodes, new Map());
      const sites = [...options.holding.keys()].sort(rising);
      const subnetwork = { ...given, name: `S${place + 1}`, sites, options, unconditioned: options };
      subnetwork.conditions = new Map();
      for (const site of sites) this.subnetworkOf.set(site, subnetwork);
      this.show(subnetwork, 0n);
      return subnetwork;
    });
    this.total = this.count;
    this.proposed = data.proposal && maskOf(data.sites.size, data.proposal.sites);
    // Its place in each subnetwork, under no conditions.
    for (const own of this.subnetworks) own.proposed = this.proposed ? own.options.indexOf(this.proposed) : 0n;
  }

  /** Whether the placement shown is the one that the explanation and the rollout are of. */
  get showsProposal() {
    return Boolean(this.proposed) && this.proposed.every((has, site) => has === this.bought[site]);
  }

  /** Show that one, if there is one, and drop the conditions that stand in its way. */
  showProposal() {
    for (const subnetwork of this.proposed ? this.subnetworks : []) {
      const fitting = [...subnetwork.conditions].filter(([site, wanted]) => wanted === Boolean(this.proposed[site]));
      this.narrow(subnetwork, new Map(fitting));
      this.show(subnetwork, subnetwork.options.indexOf(this.proposed));
    }
  }

  get count() {
    return this.subnetworks.reduce((count, { options }) => count * options.count, 1n);
  }

  /** The place of the shown placement among those that remain. The last subnetwork is fastest. */
  get index() {
    return this.subnetworks.reduce((sum, { options, index }) => sum * options.count + index, 0n);
  }

  set index(index) {
    const count = this.count;
    let rest = (index + count) % count;
    for (const subnetwork of [...this.subnetworks].reverse()) {
      this.show(subnetwork, rest % subnetwork.options.count);
      rest /= subnetwork.options.count;
    }
  }

  get placement() {
    return [...this.bought.keys()].filter((site) => this.bought[site]);
  }

  /** Every [site, is bought] that the reader has set. */
  get conditions() {
    return this.subnetworks.flatMap(({ conditions }) => [...conditions]);
  }

  condition(site) {
    return this.subnetworkOf.get(site)?.conditions.get(site);
  }

  /** What some sites cost, as an exact decimal. */
  cost(chosen) {
    const { sites, texts } = this.data;
    const units = chosen.reduce((sum, site) => sum + BigInt(texts[sites.units[site]]), 0n);
    const digits = String(units * BigInt(sites.unit)).padStart(sites.places + 1, "0");
    const point = digits.length - sites.places;
    return `${digits.slice(0, point)}.${digits.slice(point)}`.replace(/\.?0*$/, "");
  }

  /** The fraction of the remaining placements with `site`; NaN where it is not proved. */
  share(site) {
    const subnetwork = this.subnetworkOf.get(site);
    if (!subnetwork) return this.data.sites.kind[site] === UNDECIDED ? NaN : 1;
    const { holding, count } = subnetwork.options;
    return subnetwork.complete ? fraction(holding.get(site), count) : NaN;
  }

  /** The same for at least one of some uncertain sites, such as the wirings of one bus. */
  shareOfAny(sites) {
    if (sites.length === 1) return this.share(sites[0]);
    const groups = new Map();
    for (const site of sites) file(groups, this.subnetworkOf.get(site), site);
    const without = ([{ complete, options }, own]) => (complete ? options.shareWithout(own) : NaN);
    return 1 - [...groups].reduce((share, group) => share * without(group), 1);
  }

  /** Where no optimum is proved, the optimal placements cannot be filtered. */
  canChoose(site) {
    const subnetwork = this.subnetworkOf.get(site);
    return Boolean(subnetwork) && (subnetwork.complete || this.data.status !== "feasible");
  }

  /** Require a site (true), rule it out (false) or free it (undefined), unless nothing would fit. */
  choose(site, wanted) {
    const subnetwork = this.subnetworkOf.get(site);
    const conditions = new Map(subnetwork.conditions);
    if (wanted === undefined) conditions.delete(site);
    else conditions.set(site, wanted);
    return this.narrow(subnetwork, conditions);
  }

  /** Give a subnetwork these conditions in place of its own, unless nothing would fit. */
  narrow(subnetwork, conditions) {
    const options = conditions.size ? new Options(subnetwork.nodes, conditions) : subnetwork.unconditioned;
    if (!options.count) return false;
    const fits = [...conditions].every(([site, wanted]) => wanted === Boolean(this.bought[site]));
    Object.assign(subnetwork, { conditions, options });
    this.show(subnetwork, fits ? options.indexOf(this.bought) : 0n);
    return true;
  }

  /** Back to no conditions, and the first placement. */
  reset() {
    for (const subnetwork of this.subnetworks) {
      if (subnetwork.conditions.size) this.narrow(subnetwork, new Map());
      if (subnetwork.index) this.show(subnetwork, 0n);
    }
  }

  show(subnetwork, index) {
    subnetwork.index = index;
    for (const site of subnetwork.sites) this.bought[site] = 0;
    for (const site of subnetwork.options.at(index)) this.bought[site] = 1;
  }

  /** The shown placement, a row for each site. `data.cells` has the texts that need guarding. */
  csv() {
    const { texts, cells, sites: { columns } } = this.data;
    const quoted = (text) => (/[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    const row = (site) => Object.values(columns).map((column) => quoted(cells[column[site]] ?? texts[column[site]]));
    // The byte order mark tells spreadsheets that this is UTF-8.
    return `\ufeff${[Object.keys(columns), ...this.placement.map(row)].join("\r\n")}\r\n`;
  }
}
