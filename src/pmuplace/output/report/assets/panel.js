// The side panel: the count, the reader's conditions, and the subnetworks with their options.

const PAGE = 8n; // options listed at a time
const ROWS = 40; // sites of a subnetwork listed at a time
const OPEN_UP_TO = 6; // with more subnetworks than this, each starts folded

class Panel {
  constructor(report) {
    Object.assign(this, { report, plan: report.plan, data: report.data });
    const { subnetworks, complete } = this.plan;
    byId("subnetworks-title").textContent = counted(subnetworks.length, "subnetwork") + (complete ? "" : " found");
    byId("choices").hidden = !subnetworks.length;
    this.cards = new Map(subnetworks.map((subnetwork) => [subnetwork, this.card(subnetwork)]));
    refill(byId("subnetworks"), [...this.cards.values()].map(({ box }) => box));
  }

  name(site) {
    return typed(this.data.sites.title[site]);
  }

  card(subnetwork) {
    const card = { tally: element("span", { class: "note" }), body: element("div"), first: 0n, rows: ROWS };
    const summary = element(
      "summary",
      { click: () => card.box.open || this.reveal(subnetwork) },
      element("b", {}, subnetwork.name), " ", listed(subnetwork.sites, (site) => this.name(site), 3), " ", card.tally,
    );
    const attributes = { class: subnetwork.complete ? "" : "unfinished", toggle: () => this.fill(subnetwork) };
    card.box = element("details", attributes, summary, card.body);
    card.box.open = this.plan.subnetworks.length <= OPEN_UP_TO;
    return card;
  }

  reveal(subnetwork) {
    this.report.map.reveal(subnetwork.sites.map((site) => this.data.sites.anchor[site]));
  }

  open(subnetwork) {
    const { box } = this.cards.get(subnetwork);
    box.open = true;
    this.fill(subnetwork);
    box.scrollIntoView({ block: "start" });
    box.firstChild.focus();
    this.reveal(subnetwork);
  }

  update() {
    this.updateTally();
    for (const [subnetwork, card] of this.cards) {
      if (card.options === subnetwork.options && card.index === subnetwork.index) continue;
      const { options, index } = subnetwork;
      Object.assign(card, { options, index, first: index - (index % PAGE) });
      card.tally.textContent = `· ${this.optionsInWords(subnetwork)}`;
      this.fill(subnetwork);
    }
  }

  optionsInWords({ options, unconditioned, complete }) {
    const left = options.count < unconditioned.count ? `${brief(options.count)} of ` : "";
    return `${left}${counted(unconditioned.count, "option")}${complete ? "" : " found; there may be more"}`;
  }

  updateTally() {
    const { plan, report, data } = this;
    const { count, conditions, placement, complete } = plan;
    const noun = `optimal placement${count === 1n ? "" : "s"}`;
    byId("count").textContent = (complete ? "" : "at least ") + brief(count);
    const narrowed = data.oneChoice ? " that was picked" : data.narrowed ? " under the conditions" : "";
    byId("of").textContent = !conditions.length ? noun + narrowed
      : complete ? `of ${counted(plan.total, "optimal placement")} left` : `${noun} left`;
    byId("digits").hidden = !isHuge(count);
    refill(byId("exact"), `${complete ? "Exactly" : "At least"}: `, grouped(count).replaceAll(",", ",\u200b"));
    const chips = conditions.map(([site, wanted]) => element(
      "button", { class: "chip", title: "Undo", click: () => report.undo([site]) },
      `${capitalised(data.noun)} `, this.name(site), wanted ? " required" : " ruled out", element("span", { class: "screen" }, " ×"),
    ));
    const clear = element("button", { class: "screen", click: () => report.undo(conditions.map(([site]) => site)) }, "Clear all");
    refill(byId("conditions"), chips, chips.length > 1 && clear);
    const which = isHuge(plan.index) ? "one of them" : `placement ${grouped(plan.index + 1n)}`;
    const plain = report.proposal.isShown ? `the plan${count > 1n ? `, ${which}` : ""}` : which;
    const shown = data.status === "feasible" ? "a placement that is not proved optimal" : plain;
    const cost = data.priced ? `, cost\u00a0${amount(plan.cost(placement))}` : "";
    const sori = grouped(report.observer(0).sori(placement));
    byId("shown").textContent = `Showing ${shown}: ${counted(placement.length, data.unit)}${cost}, SORI\u00a0${sori}.`;
    for (const id of ["previous", "next", "random"]) byId(id).disabled = count === 1n;
    const settled = placement.filter((site) => data.sites.kind[site] > UNCERTAIN).length;
    byId("settled").style.setProperty("--share", `${(100 * settled) / placement.length}%`);
    byId("settled").hidden = !placement.length || data.oneChoice;
  }

  fill(subnetwork) {
    const card = this.cards.get(subnetwork);
    if (!card.box.open) return;
    const rows = subnetwork.sites.slice(0, card.rows).map((site) => this.report.siteRow(site));
    const rest = subnetwork.sites.length - rows.length;
    const click = () => {
      card.rows *= 3;
      this.fill(subnetwork);
    };
    refill(
      card.body,
      element("table", { class: "shares" }, rows),
      rest > 0 && element("div", { class: "row" }, element("button", { "data-key": "more", click }, `Show more of the other ${grouped(rest)}`)),
      element("h3", {}, "Options"),
      this.options(subnetwork, card),
    );
  }

  options(subnetwork, card) {
    const { options } = subnetwork;
    const buttons = [];
    for (let index = card.first; index < options.count && index < card.first + PAGE; index++) {
      const click = () => this.report.act(() => this.plan.show(subnetwork, index));
      const attributes = { "data-key": `option-${index}`, "aria-pressed": index === subnetwork.index, click };
      const sites = options.at(index);
      buttons.push(element("button", attributes, sites.length ? listed(sites, (site) => this.name(site), ROWS) : "none"));
    }
    const pages = (options.count + PAGE - 1n) / PAGE;
    const turn = (by, text) => {
      const click = () => {
        card.first = ((card.first / PAGE + by + pages) % pages) * PAGE;
        this.fill(subnetwork);
      };
      return element("button", { "data-key": text, click }, text);
    };
    const where = element("span", { class: "note" }, `page ${brief(card.first / PAGE + 1n)} of ${brief(pages)}`);
    return [
      element("div", { class: "row options" }, buttons),
      pages > 1n && element("div", { class: "row" }, turn(-1n, "Earlier"), turn(1n, "Later"), where),
    ];
  }

  /** Paper has no folds or buttons, so it gets the subnetworks as text. */
  fillPrinted() {
    const { plan } = this;
    const set = (sites) => ["{", listed(sites, (site) => this.name(site), ROWS), "}"];
    const lines = plan.subnetworks.slice(0, MOST_PRINTED).map((subnetwork) => {
      const { name, sites, options, index } = subnetwork;
      const shares = listed(sites, (site) => [this.name(site), ` (${percent(plan.share(site))})`], ROWS);
      return element(
        "p", {}, element("b", {}, name), ` ${this.optionsInWords(subnetwork)}`,
        options.count <= PAGE && [": ", listed(options.sorted, set)], ". Shown: ", set(options.at(index)), ". Shares: ", shares, ".",
      );
    });
    const rest = plan.subnetworks.length - lines.length;
    refill(byId("printed"), lines, rest > 0 && element("p", {}, `And ${grouped(rest)} more.`));
  }
}
