// The placement shown, as a table with a row for each site.

const FIRST_ROWS = 300;
const MOST_PRINTED = 3000; // rows: about 70 pages

class PlacementTable {
  constructor(report) {
    Object.assign(this, { report, data: report.data, plan: report.plan, rows: FIRST_ROWS });
  }

  /** The columns that have something to say, each with its title, its cell, and its total. */
  columns(placement) {
    const { report, data, plan } = this;
    const { sites } = data;
    const says = (fact) => placement.some((site) => ![sites.name[site], sites.fact(site, "buses"), ""].includes(sites.fact(site, fact)));
    const text = (fact) => (site) => typed(sites.fact(site, fact));
    const total = (fact) => placement.reduce((sum, site) => sum + Number(sites.fact(site, fact)), 0);
    const installed = placement.filter((site) => sites.kind[site] === INSTALLED).length;
    return [
      { title: capitalised(data.unit === "site" ? "site" : data.noun), bare: true, cell: (site) => report.siteLink(site), total: "Total" },
      says("label") && { title: "Label", bare: true, cell: text("label") },
      placement.some((site) => sites.fact(site, "kv")) && { title: "kV", style: "number", cell: (site) => sites.fact(site, "kv").replace(/\.0$/, "") },
      says("substation") && { title: "Substation", cell: text("substation") },
      !sites.areBuses && { title: "Voltages at", cell: text("buses"), total: counted(total("voltages"), "bus") },
      { title: sites.areBuses ? "Its voltage, and currents to" : "Currents to", style: "long", cell: (site) => this.currents(site) },
      { title: "Currents", style: "number", cell: (site) => sites.fact(site, "currents"), total: grouped(total("currents")) },
      { title: "Status", bare: true, style: "short", cell: (site) => this.reason(site), total: installed > 0 && `${grouped(installed)} installed` },
      data.priced && { title: "Cost", style: "number", cell: (site) => amount(plan.cost([site])), total: amount(plan.cost(placement)) },
    ].filter(Boolean);
  }

  /** The far ends of the circuits that a site measures. A wiring counts in whatever state. */
  currents(site) {
    const { sites, nodes, states: [main] } = this.data;
    const ends = new Map();
    for (const end of main.currents[site]) file(ends, main.ends[end ^ 1], end);
    const parts = [...ends].sort(([a], [b]) => a - b).filter(([far]) => !(sites.wired[site] && nodes.name[far]))
      .map(([far, { length }]) => [nodes.name[far] ? typed(nodes.name[far]) : "a transformer winding", length > 1 && `\u00a0(×${length})`]);
    const wires = sites.wired[site] && sites.fact(site, "wired_to");
    return listed([...(wires ? [typed(wires)] : []), ...parts], (part) => part);
  }

  reason(site) {
    const { plan } = this;
    const subnetwork = plan.subnetworkOf.get(site);
    if (subnetwork) return plan.condition(site) ? "required" : `a choice in ${subnetwork.name}`;
    return { [PRIMARY]: this.data.oneChoice ? "chosen" : "settled", [REQUIRED]: "required", [INSTALLED]: "installed", [UNDECIDED]: "not proved" }[this.data.sites.kind[site]];
  }

  update(printing = false) {
    const { placement } = this.plan;
    const columns = this.columns(placement);
    // On a phone a row is a card, and a cell that does not explain itself is given its title.
    const looks = columns.map(({ style = "", title, bare }) => ({ class: style, ...(bare ? {} : { "data-title": title }) }));
    const row = (tag, cell) => element("tr", {}, columns.map((column, place) => element(tag, looks[place], cell(column))));
    const shown = placement.slice(0, printing ? MOST_PRINTED : this.rows);
    const rest = placement.length - shown.length;
    const click = () => {
      this.rows *= 4;
      this.update();
    };
    refill(
      byId("placement"),
      element("h2", {}, `The placement shown: ${counted(placement.length, this.data.unit)}`,
        this.data.priced && `, cost\u00a0${amount(this.plan.cost(placement))}`),
      element(
        "table", { id: "sites" },
        element("thead", {}, row("th", ({ title }) => title)),
        element("tbody", {}, shown.map((site) => row("td", ({ cell }) => cell(site)))),
        element("tfoot", {}, row("td", ({ total }) => total)),
      ),
      rest > 0 && element(
        "div", { class: "row" }, `The total counts ${counted(rest, "more row")}. The CSV has them all.`,
        element("button", { class: "screen", "data-key": "more", click }, "Show more"),
      ),
    );
  }
}
