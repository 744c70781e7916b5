// The side panel: the count, the reader's conditions, and the subnetworks with their options.

const PAGE = 12n; // options listed at a time
const OPEN_UP_TO = 6; // with more subnetworks than this, each starts folded

class Panel {
  constructor(report) {
    Object.assign(this, { report, plan: report.plan });
    const { subnetworks, complete } = this.plan;
    const title = counted(subnetworks.length, "subnetwork") + (complete ? "" : " found");
    byId("subnetworks-title").textContent = title;
    byId("subnetworks-note").textContent = subnetworks.length
      ? "Take one option from each, whatever you take from the others."
      : complete ? "There is nothing to choose: the optimum is unique." : "There may be choices still to find.";
    this.cards = new Map(subnetworks.map((subnetwork) => [subnetwork, this.card(subnetwork)]));
    refill(byId("subnetworks"), [...this.cards.values()].map(({ box }) => box));
  }

  card(subnetwork) {
    const card = { tally: element("span", { class: "note" }), body: element("div"), first: 0n };
    const summary = element(
      "summary",
      { click: () => card.box.open || this.report.map.reveal(subnetwork.buses) },
      element("b", {}, subnetwork.name), " ", listed(subnetwork.buses, (bus) => this.report.name(bus), 3), " ", card.tally,
    );
    const attributes = { class: subnetwork.complete ? "" : "unfinished", toggle: () => this.fill(subnetwork) };
    card.box = element("details", attributes, summary, card.body);
    card.box.open = this.plan.subnetworks.length <= OPEN_UP_TO;
    return card;
  }

  open(subnetwork) {
    const { box } = this.cards.get(subnetwork);
    box.open = true;
    this.fill(subnetwork);
    box.scrollIntoView({ block: "start" });
    box.firstChild.focus();
    this.report.map.reveal(subnetwork.buses);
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

  optionsInWords({ options, total, complete }) {
    const left = options.count < total ? `${brief(options.count)} of ` : "";
    return `${left}${counted(total, "option")}${complete ? "" : " found; there may be more"}`;
  }

  updateTally() {
    const { plan, report } = this;
    const { count, conditions, placement, complete } = plan;
    const noun = `optimal placement${count === 1n ? "" : "s"}`;
    byId("count").textContent = (complete ? "" : "at least ") + brief(count);
    byId("of").textContent = !conditions.length ? noun
      : complete ? `of ${counted(plan.total, "optimal placement")} left` : `${noun} left`;
    byId("digits").hidden = !isHuge(count);
    byId("exact").textContent = `${complete ? "Exactly" : "At least"}, in ${grouped(String(count).length)} digits: ${grouped(count)}`;
    const chips = conditions.map(([bus, wanted]) => element(
      "button", { class: "chip", title: "Undo", click: () => report.undo([bus]) },
      report.name(bus), wanted ? " required" : " ruled out", element("span", { class: "screen" }, " ×"),
    ));
    const clear = element("button", { click: () => report.undo(conditions.map(([bus]) => bus)) }, "Clear all");
    refill(byId("conditions"), chips, chips.length > 1 && clear);
    const which = isHuge(plan.index) ? "one of them" : `placement ${grouped(plan.index + 1n)}`;
    const shown = plan.data.status === "feasible" ? "a placement that is not proved optimal" : which;
    byId("shown").textContent = `Showing ${shown}, with ${counted(placement.length, "PMU")}.`;
    for (const id of ["previous", "next", "random"]) byId(id).disabled = count === 1n;
  }

  fill(subnetwork) {
    const card = this.cards.get(subnetwork);
    if (!card.box.open) return;
    const rows = subnetwork.buses.map((bus) => this.row(bus));
    const title = element("h3", {}, "Options: the buses that take a PMU");
    refill(card.body, element("table", {}, rows), title, this.options(subnetwork, card));
  }

  row(bus) {
    const share = this.plan.share(bus);
    const bar = element("span", { class: "bar", style: `--share: ${100 * share}%` });
    return element(
      "tr", {},
      element("td", {}, this.report.link(bus)),
      element("td", {}, Number.isNaN(share) ? "not known" : [percent(share), bar]),
      element("td", {}, this.plan.canChoose(bus) && this.report.choiceButtons(bus)),
    );
  }

  options(subnetwork, card) {
    const { options } = subnetwork;
    const buttons = [];
    for (let index = card.first; index < options.count && index < card.first + PAGE; index++) {
      const click = () => this.report.act(() => this.plan.show(subnetwork, index));
      const attributes = { "data-key": `option-${index}`, "aria-pressed": index === subnetwork.index, click };
      const buses = options.at(index);
      buttons.push(element("button", attributes, buses.length ? listed(buses, (bus) => this.report.name(bus)) : "none"));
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

  /** Paper has no folds or buttons, so it gets every subnetwork and the placement as text. */
  fillPrinted() {
    const { plan } = this;
    const names = (buses) => buses.map((bus) => plan.data.names[bus]).join(", ");
    const lines = plan.subnetworks.map((subnetwork) => {
      const { name, buses, options, index } = subnetwork;
      const shares = buses.map((bus) => `${plan.data.names[bus]} (${percent(plan.share(bus))})`);
      const sets = options.count <= PAGE ? `: ${options.sorted.map((set) => `{${names(set)}}`).join(", ")}` : "";
      const words = `${this.optionsInWords(subnetwork)}${sets}. Shown: {${names(options.at(index))}}`;
      return element("p", {}, element("b", {}, name), ` ${words}. Shares: ${shares.join(", ")}.`);
    });
    const title = element("h2", {}, "The PMUs of the placement shown");
    refill(byId("printed"), lines, title, element("p", {}, names(plan.placement)));
  }
}
