// The placement shown, as a table with a row for each site.

const FIRST_ROWS = 300;
const UNBROKEN = 22; // letters: a name no longer than this keeps to one line
const MOST_PRINTED = 3000; // rows: about 70 pages

class PlacementTable {
  constructor(report) {
    Object.assign(this, { report, data: report.data, plan: report.plan, proposal: report.proposal, rows: FIRST_ROWS });
  }

  /** If so, each site has a second row, for its reason and all else that needs width. */
  get isExplained() {
    return this.proposal.isShown && this.proposal.reasons.size > 0;
  }

  /** The columns that have something to say, each with its title, its cell, and its total. */
  columns(placement) {
    const { report, data, plan, proposal } = this;
    const { sites } = data;
    const total = (fact) => grouped(placement.reduce((sum, site) => sum + Number(sites.fact(site, fact)), 0));
    const installed = placement.filter((site) => sites.kind[site] === INSTALLED).length;
    const varies = (cell) => placement.some((site) => cell(site) !== cell(placement[0]));
    const kv = (site) => sites.fact(site, "kv").replace(/\.0$/, "");
    const [title, price] = [capitalised(data.unit === "site" ? "site" : data.noun), (site) => proposal.reasonOf(site)?.price];
    return [
      proposal.isStaged && { title: "Stage", bare: true, style: "narrowest", cell: (site) => proposal.stageOf(site) > 0 && proposal.badge(proposal.stageOf(site)) },
      { title, bare: true, style: "name", cell: (site) => element("div", {}, report.siteLink(site), report.siteLabel(site), this.home(site)), total: "Total" },
      placement.some(kv) && { title: "kV", style: "number", cell: kv },
      placement.some((site) => this.measuredAt(site)) && { title: "Buses", cell: (site) => typed(this.measuredAt(site)) },
      "phase_names" in sites.columns && { title: "Phases", style: "short", cell: (site) => sites.fact(site, "phase_names") },
      !this.isExplained && { title: "Circuits to", style: "long", cell: (site) => this.circuits(site) },
      { title: "Currents", style: "number count", cell: (site) => sites.fact(site, "currents"), total: total("currents") },
      (varies((site) => this.status(site)) || sites.kind[placement[0]] !== PRIMARY)
        && { title: "Status", bare: true, style: "short", cell: (site) => this.status(site), total: installed > 0 && `${grouped(installed)} installed` },
      data.priced && { title: "Cost", style: "number", cell: (site) => amount(plan.cost([site])), total: amount(plan.cost(placement)) },
      placement.some(price) && { title: "To avoid it", style: "number price", cell: price },
    ].filter(Boolean);
  }

  /** The substation of a PMU, where the file names one and the bus's own name or label does not. */
  home(site) {
    const { sites, nodes } = this.data;
    const [bus, name] = [sites.anchor[site], nodes.substation[sites.anchor[site]]];
    const isKnown = !name || name.split("/").includes(nodes.name[bus]) || [nodes.name[bus], nodes.label[bus]].some((own) => folded(own).includes(folded(name)));
    return !sites.isSubstation(site) && !isKnown && [" ", element("span", { class: "note" }, "in ", typed(name))];
  }

  /** The buses of a substation whose voltage is measured, unless its title is made of them. */
  measuredAt(site) {
    const { sites } = this.data;
    const buses = sites.fact(site, "buses");
    return sites.isSubstation(site) && buses.replaceAll(", ", "/") !== sites.title[site] ? buses : "";
  }

  /** What people call the far end of a circuit that a site measures. */
  farEnd(site, far) {
    const { nodes, sites } = this.data;
    if (!nodes.name[far]) return "a transformer winding";
    const marked = nodes.leader.get(far) ?? far;
    return (sites.isSubstation(site) && marked !== sites.anchor[site] && nodes.captions[marked]) || this.busTitle(far);
  }

  /** The two voltages of a circuit within a substation, such as "500/161 kV", if they differ. */
  transformer(site, near, far) {
    const { nodes: { kv, leader }, sites } = this.data;
    const isOwn = sites.isSubstation(site) && (leader.get(far) ?? far) === sites.anchor[site];
    return isOwn && kv[near] && kv[far] && kv[near] !== kv[far] && `${[kv[near], kv[far]].sort((a, b) => b - a).join("/")}\u00a0kV`;
  }

  /** A bus's label, with its name too if another bus has that label; or else just its name. */
  busTitle(bus) {
    const { name, label } = this.data.nodes;
    this.labelUses ??= label.reduce((uses, text) => uses.set(text, (uses.get(text) ?? 0) + 1), new Map());
    return !label[bus] ? name[bus] : this.labelUses.get(label[bus]) > 1 ? `${label[bus]} (${name[bus]})` : label[bus];
  }

  /** The far ends of the circuits that a site measures. A wiring counts in whatever state. */
  circuits(site) {
    const { sites, states } = this.data;
    const [lines, transformers] = [new Map(), new Map()]; // how many lead to each
    for (const state of sites.wired[site] ? states : states.slice(0, 1)) {
      const known = new Set(lines.keys());
      for (const end of [...state.currents[site]].sort((a, b) => state.ends[a ^ 1] - state.ends[b ^ 1])) {
        const ratio = this.transformer(site, state.ends[end], state.ends[end ^ 1]);
        const [times, text] = ratio ? [transformers, ratio] : [lines, this.farEnd(site, state.ends[end ^ 1])];
        if (!known.has(text)) times.set(text, (times.get(text) ?? 0) + 1);
      }
    }
    const inWords = (times) => listed([...times], ([far, count]) => element("span", { class: far.length <= UNBROKEN ? "unbroken" : "" }, typed(far), count > 1 && `\u00a0(×${count})`));
    return [inWords(lines), transformers.size > 0 && element("span", { class: "note" }, lines.size > 0 && "; ", inWords(transformers))];
  }

  status(site) {
    const { plan } = this;
    const subnetwork = plan.subnetworkOf.get(site);
    if (subnetwork) return plan.condition(site) ? "required" : `a choice in ${subnetwork.name}`;
    return { [PRIMARY]: this.data.oneChoice ? "chosen" : "settled", [REQUIRED]: "required", [INSTALLED]: "installed", [UNDECIDED]: "not proved" }[this.data.sites.kind[site]];
  }

  update(printing = false) {
    const { proposal } = this;
    const { title, name } = this.data.sites;
    const { compare } = new Intl.Collator("en", { numeric: true });
    const isTitled = title.some((own, site) => own !== name[site]); // and so not in order already
    const placement = this.plan.placement.sort((a, b) => proposal.stageOf(a) - proposal.stageOf(b) || (isTitled ? compare(title[a], title[b]) : 0));
    const columns = this.columns(placement);
    // On a phone a row is a card, and a cell that does not explain itself is given its title.
    const looks = columns.map(({ style = "", title: heading, bare }) => ({ class: style, ...(bare ? {} : { "data-title": heading }) }));
    const row = (tag, cell) => element("tr", {}, columns.map((column, place) => element(tag, looks[place], cell(column))));
    const indent = Number(proposal.isStaged);
    const why = (site, reason = proposal.reasonOf(site)) => element(
      "tr", { class: "why" }, indent > 0 && element("td"),
      element(
        "td", { colspan: columns.length - indent }, reason && proposal.sentences("", [`${reason.need} ${reason.alternative}`]),
        Number(this.data.sites.fact(site, "currents")) > 0 && element("p", { class: "note" }, "Circuits to ", this.circuits(site), "."),
      ),
    );
    const entry = (site) => element("tbody", {}, row("td", ({ cell }) => cell(site)), this.isExplained && why(site));
    const shown = placement.slice(0, printing ? MOST_PRINTED : this.rows);
    const rest = placement.length - shown.length;
    const click = () => {
      this.rows *= 4;
      this.update();
    };
    refill(
      byId("placement"),
      element("h2", {}, `${proposal.isShown ? "The plan" : "The placement shown"}: ${counted(placement.length, this.data.unit)}`,
        this.data.priced && `, cost\u00a0${amount(this.plan.cost(placement))}`),
      proposal.given && element("p", { class: "strayed narrow" }, proposal.strayed()),
      element(
        "table", { id: "sites" },
        element("thead", {}, row("th", (column) => column.title)),
        shown.map(entry),
        element("tfoot", {}, row("td", ({ total }) => total)),
      ),
      rest > 0 && element(
        "div", { class: "row" }, `The total counts ${counted(rest, "more row")}. The CSV has them all.`,
        element("button", { class: "screen", "data-key": "more", click }, "Show more"),
      ),
    );
  }
}
