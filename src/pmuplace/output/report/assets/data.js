// The result as page_data.py wrote it, made ready for use.
//
// A node is a bus or a transformer's star point, in any state. A site is a thing that is bought;
// only those in some placement are here. Both go by their numbers.

// The kinds of mark, as in marks.py.
const [STAR, PLAIN, TRIVIAL, RULED_OUT, FORBIDDEN, OFF_LIMITS, UNDECIDED, UNCERTAIN, PRIMARY, REQUIRED, INSTALLED] = Array(11).keys();

function maskOf(size, members) {
  const mask = new Uint8Array(size);
  for (const member of members) mask[member] = 1;
  return mask;
}

/** Add to the list that a Map has under `key`. */
function file(lists, key, item) {
  if (lists.has(key)) lists.get(key).push(item);
  else lists.set(key, [item]);
}

/** Flat pairs, as a list of pairs. */
const inPairs = (flat) => Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1]]);

function unpacked(json) {
  const data = JSON.parse(json);
  const { nodes, sites, texts } = data;
  const spelt = (places) => places.map((place) => texts[place]);
  for (const key of ["name", "label", "kv", "substation"]) nodes[key] = spelt(nodes[key]);
  nodes.size = nodes.name.length;
  nodes.leader = new Map(nodes.leaders); // a bus of a substation, to the bus that has its mark
  sites.name = spelt(sites.columns.bus ?? sites.columns.site);
  sites.title = sites.title.length ? spelt(sites.title) : sites.name; // what people call it
  sites.size = sites.name.length;
  sites.areBuses = "bus" in sites.columns;
  sites.fact = (site, column) => texts[sites.columns[column][site]];
  for (const key of ["wired", "added"]) sites[key] = maskOf(sites.size, sites[key]);
  sites.isSubstation = (site) => data.noun === "substation" && !sites.added[site];
  sites.anchored = new Map(); // a node, to the sites that are marked there
  sites.anchor.forEach((node, site) => file(sites.anchored, node, site));
  for (const state of data.states) {
    for (const key of ["absent", "unasked", "balanced"]) state[key] = maskOf(nodes.size, state[key]);
    state.fused = new Map(state.fused);
    state.redundant = new Set(state.redundant);
  }
  return data;
}

/** The sites at a bus, and that of its substation. */
function sitesAt({ nodes, sites }, bus) {
  const elsewhere = sites.anchored.get(nodes.leader.get(bus)) ?? [];
  return [...elsewhere.filter(sites.isSubstation), ...(sites.anchored.get(bus) ?? [])];
}

/** The kinds of mark that a node has, in rising order. */
function kindsOf({ nodes }, node) {
  const kinds = [];
  for (let kind = 0; nodes.marks[node] >> kind; kind++) if ((nodes.marks[node] >> kind) & 1) kinds.push(kind);
  return kinds;
}

/** The corners of the box round some nodes. */
function boxOf({ nodes }, members) {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const node of members) {
    const [x, y] = [nodes.x[node], nodes.y[node]];
    if (x < box.left) box.left = x;
    if (x > box.right) box.right = x;
    if (y < box.top) box.top = y;
    if (y > box.bottom) box.bottom = y;
  }
  return box;
}
