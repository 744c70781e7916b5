// The unknown voltages that linear equations leave open, for generic admittances.
//
// Matching unknowns to equations would overstate the rank, since flows round a loop depend on each
// other. So admittances are drawn from the integers modulo a prime, where elimination does not
// round, and where they cancel by coincidence with a chance of about one in 2^89 for each unknown.

const PRIME = 2n ** 89n - 1n;

const modulo = (number) => ((number % PRIME) + PRIME) % PRIME;
const generic = () => 1n + randomBelow(PRIME - 1n);

function inverse(number) {
  let [a, b, x, y] = [number, PRIME, 1n, 0n];
  while (b) [a, b, x, y] = [b, a % b, y, x - (a / b) * y];
  return modulo(x);
}

/** Take out of `unknown` each that is the last one of an equation, again and again. */
function resolveOneByOne(unknown, equations) {
  const holding = new Map();
  for (const nodes of equations) for (const node of nodes) file(holding, node, nodes);
  const waiting = [...equations];
  for (const nodes of waiting) {
    const open = nodes.filter((node) => unknown.has(node));
    if (open.length !== 1) continue;
    unknown.delete(open[0]);
    waiting.push(...holding.get(open[0]));
  }
}

/**
 * The unknowns that can change while every row, a Map from unknown to coefficient, still sums to
 * zero. The rows are used up, and the steps taken are added to `effort.work`.
 */
function undetermined(unknown, rows, effort) {
  const holding = new Map([...unknown].map((node) => [node, new Set()]));
  for (const row of rows) for (const node of row.keys()) holding.get(node).add(row);
  const pivots = []; // each with the row that gives it from the others
  for (const row of rows.sort((a, b) => a.size - b.size)) {
    if (!row.size) continue;
    for (const node of row.keys()) holding.get(node).delete(row);
    // The unknown that the fewest other rows hold makes the least fill.
    const pivot = [...row.keys()].reduce((a, b) => (holding.get(b).size < holding.get(a).size ? b : a));
    const scale = PRIME - inverse(row.get(pivot));
    row.delete(pivot);
    for (const [node, value] of row) row.set(node, (value * scale) % PRIME);
    for (const other of holding.get(pivot)) {
      const factor = other.get(pivot);
      other.delete(pivot);
      for (const [node, value] of row) {
        const sum = ((other.get(node) ?? 0n) + factor * value) % PRIME;
        if (sum) other.set(node, sum);
        else other.delete(node);
        holding.get(node)[sum ? "add" : "delete"](other);
      }
    }
    effort.work += 20 + row.size * holding.get(pivot).size;
    holding.delete(pivot);
    pivots.push([pivot, row]);
  }
  // Move the free unknowns at random, and see which others must follow.
  const change = new Map([...holding.keys()].map((node) => [node, generic()]));
  for (const [pivot, row] of pivots.reverse()) {
    const sum = [...row].reduce((total, [node, value]) => total + value * (change.get(node) ?? 0n), 0n) % PRIME;
    if (sum) change.set(pivot, sum);
  }
  return new Set(change.keys());
}
