// One subnetwork's options, as an AND/OR diagram that is counted and indexed but never listed.

const [NOTHING, PICK, BOTH, EITHER] = [0, 1, 2, 3];
const SORTED_UP_TO = 256n; // so that placements have the order that they have in Python

const rising = (a, b) => a - b;

function lexicographic(a, b) {
  const place = a.findIndex((site, i) => site !== b[i]);
  return place < 0 || place >= b.length ? a.length - b.length : a[place] - b[place];
}

/** One BigInt over another: exactly 0 or 1 only where it is none of it, or all. */
function fraction(part, whole) {
  if (part === 0n || part === whole) return part ? 1 : 0;
  return Math.min(1 - 1e-15, Math.max(1e-15, Number((part << 64n) / whole) / 2 ** 64));
}

/** The options of a diagram that fit some conditions: a Map from site to "is bought". */
class Options {
  constructor(nodes, conditions) {
    this.nodes = nodes; // kind, a, b for each; a node refers to earlier ones, and the root is last
    // A required site scores 1 and a ruled-out one -1. Only options that fit reach the full score.
    const [score, counts] = [(this.score = []), (this.counts = [])];
    for (let node = 0; node < nodes.length / 3; node++) {
      const [kind, a, b] = this.node(node);
      if (kind === BOTH) {
        score[node] = score[a] + score[b];
        counts[node] = counts[a] * counts[b];
      } else if (kind === EITHER) {
        score[node] = Math.max(score[a], score[b]);
        counts[node] = this.through(node, a) + this.through(node, b);
      } else {
        score[node] = kind === PICK && conditions.has(a) ? 2 * conditions.get(a) - 1 : 0;
        counts[node] = 1n;
      }
    }
    const required = [...conditions.values()].filter(Boolean).length;
    this.count = score.at(-1) === required ? counts.at(-1) : 0n;
    this.holding = this.countHolding();
    this.shares = new Map(); // those that `shareWithout` has worked out
    if (this.count <= SORTED_UP_TO) {
      const all = Array.from({ length: Number(this.count) }, (_, i) => this.unrank(BigInt(i)));
      this.sorted = all.sort(lexicographic);
    }
  }

  node(node) {
    return [this.nodes[3 * node], this.nodes[3 * node + 1], this.nodes[3 * node + 2]];
  }

  /** The best-scoring sets that an EITHER node takes from this child. */
  through(node, child) {
    return this.score[child] === this.score[node] ? this.counts[child] : 0n;
  }

  /** For each site, the number of options that hold it. */
  countHolding() {
    const holding = new Map();
    const ways = this.counts.map(() => 0n); // to complete a set of this node into an option
    ways[ways.length - 1] = this.count ? 1n : 0n;
    for (let node = ways.length - 1; node >= 0; node--) {
      const [kind, a, b] = this.node(node);
      if (kind === PICK) holding.set(a, (holding.get(a) ?? 0n) + ways[node]);
      if (kind === BOTH) {
        ways[a] += ways[node] * this.counts[b];
        ways[b] += ways[node] * this.counts[a];
      }
      if (kind === EITHER) {
        for (const child of [a, b]) if (this.through(node, child)) ways[child] += ways[node];
      }
    }
    return holding;
  }

  /** The fraction of the options that hold none of some sites. */
  shareWithout(sites) {
    if (sites.length === 1) return fraction(this.count - this.holding.get(sites[0]), this.count);
    const { nodes, counts } = this;
    // For each EITHER node, the fraction of its sets that come from its first child.
    this.firsts ??= Float64Array.from(counts, (count, node) => (
      nodes[3 * node] === EITHER ? fraction(this.through(node, nodes[3 * node + 1]), count) : 0));
    const key = String(sites);
    if (!this.shares.has(key)) {
      const none = new Float64Array(counts.length);
      for (let node = 0; node < none.length; node++) {
        const [kind, a, b] = this.node(node);
        if (kind === BOTH) none[node] = none[a] * none[b];
        else if (kind !== EITHER) none[node] = kind === PICK && sites.includes(a) ? 0 : 1;
        else if (none[a] === none[b]) none[node] = none[a];
        else none[node] = this.firsts[node] * none[a] + (1 - this.firsts[node]) * none[b];
      }
      this.shares.set(key, none.at(-1));
    }
    return this.shares.get(key);
  }

  /** The sites of option number `index`, from 0. */
  at(index) {
    return this.sorted ? this.sorted[Number(index)] : this.unrank(index);
  }

  /** The number of the option that has just those of its sites that `bought` marks. */
  indexOf(bought) {
    const own = [...this.holding.keys()];
    if (this.sorted) {
      const wanted = own.filter((site) => bought[site]).sort(rising);
      return BigInt(this.sorted.findIndex((option) => !lexicographic(option, wanted)));
    }
    const only = new Options(this.nodes, new Map(own.map((site) => [site, bought[site] > 0])));
    const index = []; // for each node, the number of its set that fits best
    for (let node = 0; node < this.counts.length; node++) {
      const [kind, a, b] = this.node(node);
      if (kind === BOTH) index[node] = index[a] * this.counts[b] + index[b];
      else if (kind === EITHER) index[node] = only.through(node, a) ? index[a] : this.through(node, a) + index[b];
      else index[node] = 0n;
    }
    return index.at(-1);
  }

  unrank(rootIndex) {
    const sites = [];
    const stack = [[this.counts.length - 1, rootIndex]];
    while (stack.length) {
      const [node, index] = stack.pop();
      const [kind, a, b] = this.node(node);
      if (kind === PICK) sites.push(a);
      if (kind === BOTH) stack.push([a, index / this.counts[b]], [b, index % this.counts[b]]);
      if (kind === EITHER) {
        const first = this.through(node, a);
        stack.push(index < first ? [a, index] : [b, index - first]);
      }
    }
    return sites.sort(rising);
  }
}

/** A uniform BigInt from 0 up to, but not including, `limit`. */
function randomBelow(limit) {
  const bits = limit.toString(2).length;
  for (;;) {
    let drawn = 0n;
    for (let have = 0; have < bits; have += 32) {
      drawn = (drawn << 32n) | BigInt(Math.floor(Math.random() * 2 ** 32));
    }
    drawn = BigInt.asUintN(bits, drawn);
    if (drawn < limit) return drawn;
  }
}
