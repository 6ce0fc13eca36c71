// Writes a plant's terms as a problem: dealt out to agents, each in its own units, as matrices or as formulas.
import { axis, list } from "./tools.ts";

/** Functions whose rows may change units, with the power by which that changes their value. */
const degrees = { sumSquares: 2, l1: 1, l2: 1 };
const sides = ["lower", "upper", "equals", "radius"];
const isCost = (term) => term.fn && term.atMost === undefined;

/** The term on variables that count in `columns`, with its rows and its cost multiplied by `rows` and `cost`. */
function inUnits(term, columns, rows, cost) {
  const isBound = term.variable !== undefined;
  const factor = isBound ? 1 / columns[term.variable] : !term.fn || degrees[term.fn] ? rows : 1;
  const scaled = { ...term };
  if (!isBound) scaled.A = term.A.map((row) => row.map((entry, k) => entry * columns[k] * factor));
  for (const key of ["b", "parts"]) if (term[key]) scaled[key] = term[key].map((entry) => entry * factor);
  for (const key of sides) if (key in term) scaled[key] = term[key] * factor;
  if (!term.fn) return scaled;
  const outer = isCost(term) ? cost : rows;
  scaled.weight = ((term.weight ?? 1) * outer) / factor ** (degrees[term.fn] ?? 0);
  if (!isCost(term)) scaled.atMost = term.atMost * outer;
  return scaled;
}

/** Each function as a formula of its rows z. */
const spellings = {
  linear: ([z], { c = 0 }) => `${z} + ${c}`,
  quadratic: (z, { Q = 0, q }) =>
    z.map((row, m) => `${Q ? `${Q / 2} * (${row})**2 + ` : ""}${q[m] ?? q} * (${row})`).join(" + "),
  sumSquares: (z) => `0.5 * sum_squares([${z}])`,
  l1: (z) => `norm1([${z}])`,
  l2: (z) => `norm2([${z}])`,
  huber: ([z], { delta }) => `0.5 * huber(${z}, ${delta})`,
  hinge: ([z]) => `pos(1 - (${z}))`,
  piecewiseLinear: ([z]) => `maximum(-(${z}), 3 * (${z}))`,
  logistic: ([z]) => `logistic(${z})`,
  sumExp: ([z]) => `exp(${z})`,
  poisson: ([z], { counts }) => `exp(${z}) - ${counts[0]} * (${z})`,
  negLog: ([z]) => `-log(${z})`,
};

function formulaOf(term, nameOf) {
  const z = term.A.map((row, m) => {
    const products = row.flatMap((entry, k) => (entry ? `${entry} * ${nameOf(k)}` : []));
    return `${products.join(" + ") || `0 * ${nameOf(row.length - 1)}`}${term.b?.[m] ? ` - ${term.b[m]}` : ""}`;
  });
  if (term.fn) return `${term.weight} * (${spellings[term.fn](z, term)})${isCost(term) ? "" : ` <= ${term.atMost}`}`;
  if (term.cone) return `norm2([${z.slice(1)}]) <= ${z[0]}`;
  if ("radius" in term) return `norm2([${z}]) <= ${term.radius}`;
  const rows = z.length > 1 ? `[${z}]` : z[0];
  if ("equals" in term) return `${rows} == ${term.parts?.join(" + ") ?? term.equals}`;
  return [term.lower, rows, term.upper].filter((piece) => piece !== undefined).join(" <= ");
}

function asFormulas({ names, owners, held, start, isShared }) {
  const bounds = held.flat().filter((term) => term.variable !== undefined);
  const variablesOf = (isOwn) =>
    Object.fromEntries(
      owners.flatMap((owner, k) => {
        const { variable, A, ...limits } = bounds.find((term) => term.variable === k) ?? {};
        return isOwn(owner) ? [[`x${k}`, { ...limits, ...(start && { start: start[k] }) }]] : [];
      }),
    );
  const agents = names.map((name, a) => {
    const nameOf = (k) => (isShared || owners[k] === a ? `x${k}` : `${names[owners[k]]}.x${k}`);
    const spelt = (isWanted) => held[a].filter(isWanted).map((term) => formulaOf(term, nameOf));
    const minimize = spelt(isCost).join(" + ");
    const constraints = spelt((term) => !isCost(term) && !bounds.includes(term));
    const variables = !isShared && { variables: variablesOf((owner) => owner === a) };
    return [name, { ...variables, ...(minimize && { minimize }), constraints }];
  });
  return { ...(isShared && { shared: { variables: variablesOf(() => true) } }), agents: Object.fromEntries(agents) };
}

function asMatrices({ names, owners, held, start, isShared }) {
  const sliceOf = (a) => (row) => row.filter((_, k) => isShared || owners[k] === a);
  const agents = names.map((name, a) => {
    const terms = held[a].map(({ variable, A, ...keys }) => {
      const blocks = names.map((other, o) => [other, A.map(sliceOf(o))]);
      const others = blocks.filter(([other, block]) => other !== name && block.flat().some(Boolean));
      return { ...keys, A: blocks[a][1], ...(!isShared && { with: Object.fromEntries(others) }) };
    });
    const own = { ...(!isShared && { size: sliceOf(a)(owners).length }), ...(start && { start: sliceOf(a)(start) }) };
    return [name, { ...own, cost: terms.filter(isCost), constraints: terms.filter((term) => !isCost(term)) }];
  });
  return { ...(isShared && { shared: { size: owners.length } }), agents: Object.fromEntries(agents) };
}

/** `unit` draws one unit. Each agent has one for its variables and one for its rows, and all share that of the costs. */
export function written({ n, x, terms }, { isShared, isFormulas, isFar }, { whole, pick, sign }, unit) {
  const names = list(whole(2, Math.min(n, 4)), (a) => `a${a}`);
  const owners = list(n, (k) => Math.floor((k * names.length) / n));
  const [cost, units] = [unit(), names.map(() => ({ variables: unit(), rows: unit() }))];
  const columns = owners.map((owner) => units[owner].variables);
  const held = names.map(() => []);
  for (const [t, term] of terms.entries()) {
    const A = term.A ?? list(n, (k) => axis(n, k));
    const readers = owners.filter((_, k) => A.some((row) => row[k]));
    const holder = isShared ? t % names.length : (pick(readers) ?? 0);
    held[holder].push(inUnits({ ...term, A }, columns, units[holder].rows, cost));
  }
  const start = isFar && columns.map((size, k) => ((x?.[k] ?? 0) + sign() * 10 ** whole(0, 6)) / size);
  const write = isFormulas ? asFormulas : asMatrices;
  return { problem: { version: 1, ...write({ names, owners, held, start, isShared }) }, costUnit: cost };
}
