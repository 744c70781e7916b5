// The reader's state: the conditions set so far, and the one placement that is shown.

const [STAR, TRIVIAL, FORBIDDEN, PRIMARY, INSTALLED, UNDECIDED, UNCERTAIN] = [0, 1, 2, 3, 4, 5, 6];

class Plan {
  constructor(data) {
    this.data = data;
    this.complete = data.status === "complete";
    this.pmuAt = new Uint8Array(data.kinds.length);
    for (const bus of data.always) this.pmuAt[bus] = 1;
    this.subnetworkOf = new Map();
    this.subnetworks = data.subnetworks.map((given, place) => {
      const options = new Options(given.nodes, new Map());
      const buses = [...options.holding.keys()].sort(rising);
      const subnetwork = { ...given, name: `S${place + 1}`, buses, options, total: options.count };
      subnetwork.conditions = new Map();
      for (const bus of buses) this.subnetworkOf.set(bus, subnetwork);
      this.show(subnetwork, 0n);
      return subnetwork;
    });
    this.total = this.count;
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
    return [...this.pmuAt.keys()].filter((bus) => this.pmuAt[bus]);
  }

  /** Every [bus, has a PMU] that the reader has set. */
  get conditions() {
    return this.subnetworks.flatMap(({ conditions }) => [...conditions]);
  }

  condition(bus) {
    return this.subnetworkOf.get(bus)?.conditions.get(bus);
  }

  /** The fraction of the remaining placements with a PMU at `bus`; NaN where it is not proved. */
  share(bus) {
    const subnetwork = this.subnetworkOf.get(bus);
    if (!subnetwork) return this.data.kinds[bus] === UNDECIDED ? NaN : this.pmuAt[bus];
    return subnetwork.complete ? subnetwork.options.share(bus) : NaN;
  }

  /** Where no optimum is proved, the optimal placements cannot be filtered. */
  canChoose(bus) {
    const subnetwork = this.subnetworkOf.get(bus);
    return Boolean(subnetwork) && (subnetwork.complete || this.data.status !== "feasible");
  }

  /** Require a bus (true), rule it out (false) or free it (undefined), unless nothing would fit. */
  choose(bus, wanted) {
    const subnetwork = this.subnetworkOf.get(bus);
    const conditions = new Map(subnetwork.conditions);
    if (wanted === undefined) conditions.delete(bus);
    else conditions.set(bus, wanted);
    const options = new Options(subnetwork.nodes, conditions);
    if (!options.count) return false;
    const shown = subnetwork.options.at(subnetwork.index);
    const kept = options.sorted?.findIndex((option) => !lexicographic(option, shown)) ?? 0;
    Object.assign(subnetwork, { conditions, options });
    this.show(subnetwork, BigInt(Math.max(0, kept)));
    return true;
  }

  show(subnetwork, index) {
    subnetwork.index = index;
    for (const bus of subnetwork.buses) this.pmuAt[bus] = 0;
    for (const bus of subnetwork.options.at(index)) this.pmuAt[bus] = 1;
  }

  /** The shown placement, a row for each PMU. `data.cells` has the names that need guarding. */
  csv() {
    const { names, cells, kinds, marks, status } = this.data;
    const quoted = (text) => (/[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    const rows = this.placement.map((bus) => {
      const share = Number.isNaN(this.share(bus)) ? "" : Number(this.share(bus).toPrecision(6));
      return [quoted(cells[bus] ?? names[bus]), marks[kinds[bus]].name, share, status].join(",");
    });
    // The byte order mark tells spreadsheets that this is UTF-8.
    return `\ufeff${["bus,class,share,status", ...rows].join("\r\n")}\r\n`;
  }
}
