// The reader's choices as the fragment of an address, so that a reload keeps them and a link
// shares them. For example: #plan=1x9k2f&require=63&show=S1.2&bus=67

const KEYS = ["require", "rule-out", "show", "bus", "site", "state", "hide", "view"];

/** A checksum that ties the rest of a fragment to one result (FNV-1a). */
function seal(data, entries) {
  let hash = 0x811c9dc5;
  for (const letter of JSON.stringify([data.fingerprint, entries])) {
    hash = Math.imul(hash ^ letter.codePointAt(0), 0x01000193);
  }
  return (hash >>> 0).toString(36);
}

/** `look` is what the reader looks at: a `bus` and `site`, a `state`, `hidden` levels, a `view`. */
function fragmentOf(plan, look) {
  const { data } = plan;
  const entries = [
    ...plan.conditions.map(([site, wanted]) => [wanted ? "require" : "rule-out", data.sites.name[site]]),
    ...plan.subnetworks.filter(({ index, proposed }) => index || proposed).map(({ name, index }) => ["show", `${name}.${index + 1n}`]),
    look.bus !== null && ["bus", data.nodes.name[look.bus]],
    look.site !== null && sitesAt(data, look.bus).length > 1 && ["site", data.sites.name[look.site]],
    look.state > 0 && ["state", String(look.state)],
    ...[...look.hidden].map((level) => ["hide", data.levels[level].name]),
    look.view === "table" && ["view", "table"],
  ].filter(Boolean);
  return entries.length ? `#${new URLSearchParams([["plan", seal(data, entries)], ...entries])}` : "";
}

/**
 * Give `plan` the choices of a fragment, and return its look. One that is damaged, or was made for
 * another result, is `refused` whole: half of someone's choices would pass for all of them.
 */
function readFragment(plan, fragment) {
  const { data } = plan;
  const given = new URLSearchParams(fragment.slice(1));
  const entries = [...given].filter(([key]) => KEYS.includes(key));
  const look = { bus: null, site: null, state: 0, hidden: new Set(), view: "map" };
  plan.reset();
  const isEmpty = !given.has("plan") && !entries.length;
  if (isEmpty || given.get("plan") !== seal(data, entries) || !applyChoices(plan, given)) {
    plan.reset();
    plan.showProposal();
    return { look, refused: !isEmpty };
  }
  const bus = given.get("bus") ? data.nodes.name.indexOf(given.get("bus")) : -1;
  if (bus >= 0) {
    look.bus = bus;
    look.site = sitesAt(data, bus).find((site) => data.sites.name[site] === given.get("site")) ?? null;
  }
  look.state = Math.max(0, data.states.findIndex((_, state) => String(state) === given.get("state")));
  data.levels.forEach(({ name }, level) => given.getAll("hide").includes(name) && look.hidden.add(level));
  if (given.get("view") === "table") look.view = "table";
  return { look, refused: false };
}

function applyChoices(plan, given) {
  const conditions = new Map();
  for (const key of ["require", "rule-out"]) {
    for (const site of given.getAll(key).map((name) => plan.data.sites.name.indexOf(name))) {
      if (!plan.canChoose(site)) return false;
      file(conditions, plan.subnetworkOf.get(site), [site, key === "require"]);
    }
  }
  for (const [subnetwork, own] of conditions) {
    if (!plan.narrow(subnetwork, new Map(own))) return false;
    plan.show(subnetwork, 0n);
  }
  for (const option of given.getAll("show")) {
    const [, place, number] = /^S(\d+)\.([1-9]\d*)$/.exec(option) ?? [];
    const subnetwork = plan.subnetworks[place - 1];
    if (!subnetwork || BigInt(number) > subnetwork.options.count) return false;
    plan.show(subnetwork, BigInt(number) - 1n);
  }
  return true;
}
