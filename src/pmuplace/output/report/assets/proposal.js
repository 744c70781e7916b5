// The case for one placement, "the plan": its stages, why each site is bought, and what rules cost.
//
// All of it but the rules' costs is true of that placement only, so it is shown only beside it.

const MOST_DIFFERING = 3;

class Proposal {
  constructor(report) {
    const { data, plan } = report;
    Object.assign(this, { report, data, plan, given: data.proposal, isShown: false, isStaged: false });
    this.reasons = new Map(this.given?.reasons.filter(({ site }) => site !== null).map((reason) => [reason.site, reason]));
  }

  /** What is given, such as "reasons and stages". */
  get parts() {
    const { reasons, purchases } = this.given;
    return [reasons.length > 0 && "reasons", purchases.length > 0 && "stages"].filter(Boolean).join(" and ") || "costs of the rules";
  }

  /** The stage that buys a site, from 1; 0 if none does, or another placement is shown. */
  stageOf(site) {
    return this.isShown ? this.given.stage[site] : 0;
  }

  reasonOf(site) {
    return this.isShown ? this.reasons.get(site) : undefined;
  }

  /** A stage's number, as the map has it. */
  badge(stage) {
    const { fill, ink, numeral } = this.data.marks[INSTALLED + stage];
    return element("span", { class: "stage", style: `background: ${fill}; color: ${ink}` }, numeral);
  }

  update() {
    const { given, plan } = this;
    if (!given) return;
    this.isShown = plan.showsProposal;
    this.isStaged = this.isShown && given.purchases.length > 0;
    refill(byId("strayed"), this.strayed());
    const others = this.isShown ? given.reasons.filter(({ site }) => !plan.proposed[site]) : [];
    refill(
      byId("proposal"),
      given.caveats.map((caveat) => element("p", { class: "caveat" }, caveat)),
      this.isStaged && element("div", {}, element("h2", {}, "The order of purchase"), this.stages(), this.sentences("note", given.notes)),
      given.effects.length > 0 && element("div", { id: "effects" }, element("h2", {}, "What each rule costs"), this.sentences("", given.effects)),
      others.length > 0 && element("div", { id: "unbought" }, element("h2", {}, "Not in the plan"), others.map((reason) => this.unbought(reason))),
    );
    byId("proposal").hidden = !byId("proposal").childElementCount;
  }

  /** Says so if the placement shown is not the plan, and leads back to it. */
  strayed() {
    const { report, plan, data } = this;
    if (this.isShown) return null;
    const back = { class: "screen", "data-key": "back", click: () => report.act(() => plan.showProposal()) };
    const names = (sites) => (sites.length ? listed(sites, (site) => typed(data.sites.title[site]), MOST_DIFFERING) : "nothing");
    const [has, lacks] = [this.given.sites.filter((site) => !plan.bought[site]), plan.placement.filter((site) => !plan.proposed[site])];
    return [
      `This is not the plan. The ${this.parts} are those of the placement with `, names(has), " in place of ", names(lacks), ". ",
      element("button", back, "Show the plan"),
    ];
  }

  sentences(style, texts) {
    return texts.map((text) => element("p", { class: style }, typed(text)));
  }

  stages() {
    const { data, given: { purchases, asked } } = this;
    // Rounded down, so that 100% means all.
    const share = (observed) => (asked ? Math.floor((100 * observed) / asked) : 100);
    const bar = (observed) => element("span", { class: "bar", style: `--share: ${share(observed)}%` });
    const columns = [
      ["Stage", (_, place) => this.badge(place + 1)],
      [`${capitalised(data.noun === "substation" ? data.noun : data.unit)}s`, ({ sites }) => amount(sites)],
      data.priced && ["Cost", ({ cost }) => amount(cost)],
      purchases[0].weight !== null && ["Weight", ({ weight }) => amount(weight)],
      ["Buses observed", ({ observed }) => [`${amount(observed)} of ${grouped(asked)}`, bar(observed)]],
    ].filter(Boolean);
    return element(
      "table", { id: "stages" }, element("tr", {}, columns.map(([title]) => element("th", {}, title))),
      purchases.map((purchase, place) => element("tr", {}, columns.map(([, cell]) => element("td", {}, cell(purchase, place))))),
    );
  }

  unbought({ bus, site, title, alternative }) {
    const link = element("button", { class: "bus", click: () => this.report.goTo(bus, site) }, typed(title));
    return element("p", {}, link, ": ", typed(alternative));
  }

  /** For the details of a selected bus, and of its site if it has one in some placement. */
  about(bus, site) {
    const { given, plan, data } = this;
    if (!given) return null;
    const marked = data.nodes.leader.get(bus) ?? bus;
    const own = given.reasons.filter((reason) => (reason.site === null ? reason.bus === marked : reason.site === site));
    const stage = site === null ? 0 : given.stage[site];
    if (!this.isShown) {
      return (own.length > 0 || stage > 0) && element("p", { id: "why", class: "note" }, `The ${this.parts} are given for another placement.`);
    }
    return (own.length > 0 || stage > 0) && element(
      "div", { id: "why" },
      stage > 0 && element("p", {}, this.badge(stage), ` Bought in stage ${stage} of ${given.purchases.length}.`),
      own.map((reason) => (plan.proposed[reason.site] ? this.sentences("", [reason.need, reason.alternative]) : this.unbought(reason))),
    );
  }
}
