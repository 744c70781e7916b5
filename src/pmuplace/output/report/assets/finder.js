// The search box: finds a bus by its names and labels, a substation, or a wiring.

const MOST_FOUND = 8;

const folded = (text) => text.toLowerCase().replace(/\s+/g, "");

class Finder {
  constructor(report) {
    Object.assign(this, { report, input: byId("search"), matches: byId("matches") });
    this.input.addEventListener("input", () => this.list());
    byId("finder").addEventListener("submit", (event) => {
      event.preventDefault();
      const [first] = this.find();
      if (first) this.go(first);
    });
  }

  /** Every [text, bus, site] that can be searched for: names first, so that a name wins. */
  get known() {
    const { nodes, sites } = this.report.data;
    const marked = (bus) => nodes.leader.get(bus) ?? bus;
    return (this.index ??= [
      ...nodes.name.map((name, bus) => [name, bus]),
      ...(sites.areBuses ? [] : sites.name.map((name, site) => [name, sites.anchor[site], site])),
      ...Object.entries(nodes.captions).map(([bus, title]) => [title, Number(bus)]),
      ...nodes.label.map((label, bus) => [label, bus]),
      ...nodes.aliases,
      ...nodes.substation.map((name, bus) => [name, marked(bus)]),
    ].filter(([text]) => text).map(([text, bus, site = null]) => ({ text, key: folded(text), bus, site })));
  }

  find() {
    const [exact, key] = [this.input.value.trim(), folded(this.input.value)];
    const tests = [(it) => it.text === exact, (it) => it.key === key, (it) => it.key.startsWith(key), (it) => it.key.includes(key)];
    const { sites, nodes } = this.report.data;
    const found = new Map();
    for (const match of key ? tests.flatMap((test) => this.known.filter(test)) : []) {
      const isWiring = match.site !== null && sites.wired[match.site] && match.text !== nodes.name[match.bus];
      const identity = isWiring ? match.text : match.bus;
      if (!found.has(identity)) found.set(identity, match);
    }
    return [...found.values()];
  }

  list() {
    const { nodes } = this.report.data;
    const found = this.find();
    const buttons = found.slice(0, MOST_FOUND).map((match) => {
      const { text, bus, site } = match;
      const name = site === null ? nodes.name[bus] : text;
      const facts = new Set([nodes.label[bus], nodes.kv[bus] && `${nodes.kv[bus]} kV`, text].filter((fact) => fact && fact !== name));
      const note = element("span", { class: "note" }, [...facts].map((fact, place) => [place ? " · " : " ", typed(fact)]));
      return element("button", { class: "bus", type: "button", click: () => this.go(match) }, typed(name), note);
    });
    const more = found.length > MOST_FOUND ? `and ${grouped(found.length - MOST_FOUND)} more` : "";
    refill(this.matches, buttons, found.length || !this.input.value.trim() ? more : "No bus or substation has that name or label.");
  }

  go({ bus, site }) {
    this.input.value = "";
    refill(this.matches);
    this.report.goTo(bus, site);
  }
}
