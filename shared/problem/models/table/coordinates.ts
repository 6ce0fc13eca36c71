// The centred, scaled coordinates u in which a table is solved. With the pivot p, which is the intercept if there is one,
//   w_j = u_j / scale_j,   w_p = u_p / scale_p - sum of shift_j w_j.
// Every term is rewritten in u, so the problem stays the same one. Only sums over the network leave an agent.
import { type Entry, entryAt, fromEntries, type SparseMatrix, toEntries } from "../../../linalg/sparse.ts";
import type { Part, Term } from "../../parts/part.ts";
import { InputError } from "../../syntax/input-error.ts";
import type { Sums } from "../model.ts";

/** How the weights lie in the agents' vectors. */
export interface WeightLayout {
  /** By owner, the place of its first weight. Of a shared vector, this agent is the only owner. */
  readonly offsets: ReadonlyMap<string, number>;
  readonly isSplit: boolean;
  /** Each class has a weight for each feature. Only multinomial has several. */
  readonly features: number;
  readonly classes: number;
  readonly intercept: boolean;
}

/** Each vector is by feature. */
export interface Coordinates {
  readonly scales: Float64Array;
  readonly shifts: Float64Array;
  readonly pivot: number;
  /** A penalty acts on the weight times this. */
  readonly units: Float64Array;
  /** 1 where only the loss reads the weight. */
  readonly free: Float64Array;
  /** The free columns that are constant, as the pivot is. The loss loses them, and their weights are 0. */
  readonly aliased: ReadonlySet<number>;
}

/** Without an intercept, two columns whose means are this many deviations from 0 are all but parallel. */
const FAR = 30;
/** Under an l1 penalty they must be this far before the pivot's exact zero is given up. */
const VERY_FAR = 10_000;
/** A column whose mean is within this many deviations of 0 gains nothing from centring. */
const NEAR = 0.25;
/** A column that varies by less than this share of its mean is constant but for rounding. */
const CONSTANT = 1e-11;
/** A masked sum of squares must be this many times what may have been rounded away. */
const RESOLVED = 1e8;

/** The row adds nothing to the cost, as the intercept's does in a quadratic penalty. */
const isIdle = ({ fn }: Term, m: number): boolean => !!fn.smooth && fn.simple?.a?.[m] === 0 && fn.simple.q?.[m] === 0;

const isLasso = ({ fn, b }: Term): boolean => fn.spec.fn === "l1" && b.every((entry) => entry === 0);

function eachEntry(
  term: Term,
  layout: WeightLayout,
  visit: (feature: number, value: number, row: number) => void,
): void {
  for (const [owner, { rows, starts, indices, values }] of term.matrices) {
    const offset = layout.offsets.get(owner);
    for (let m = 0; offset !== undefined && m < rows; m++) {
      if (isIdle(term, m)) continue;
      for (let p = starts[m]; p < starts[m + 1]; p++) visit((offset + indices[p]) % layout.features, values[p], m);
    }
  }
}

function* columnMoments(
  network: Sums,
  losses: readonly Term[],
  layout: WeightLayout,
): Generator<void, { rows: number; means: Float64Array; deviations: Float64Array; stored: Float64Array }, void> {
  const { features: width } = layout;
  const [first, second] = [new Float64Array(2 * width + 1), new Float64Array(3 * width)];
  for (const loss of losses) {
    first[2 * width] += loss.fn.size;
    eachEntry(loss, layout, (j, value) => {
      first[j] += value;
      first[width + j]++;
    });
  }
  const { sum } = yield* network.reduce({ sum: first });
  const rows = Math.max(sum[2 * width], 1);
  const [rough, stored] = [sum.slice(0, width).map((total) => total / rows), sum.slice(width, 2 * width)];
  // A second pass, since the mean of the squares loses a small spread around a large mean.
  for (const loss of losses) {
    eachEntry(loss, layout, (j, value) => {
      second[j] += value - rough[j];
      second[width + j] += (value - rough[j]) ** 2;
      if (value !== 0) second[2 * width + j] = 1;
    });
  }
  const about = (yield* network.reduce({ sum: second })).sum;
  // Rounded to no spread, a column would pass for a constant one, and be dropped.
  const isLost = (mean: number, j: number): boolean =>
    about[2 * width + j] > 0 &&
    about[width + j] + (rows - stored[j]) * mean ** 2 < RESOLVED * network.resolution &&
    (CONSTANT * mean) ** 2 < network.resolution;
  const lost = rough.findIndex(isLost);
  if (lost >= 0) throw new InputError(`feature ${lost + 1} is too small for masked sums; give it in a smaller unit`);
  const errors = rough.map((mean, j) => (about[j] - (rows - stored[j]) * mean) / rows);
  const deviations = rough.map((mean, j) =>
    Math.sqrt(Math.max((about[width + j] + (rows - stored[j]) * mean ** 2) / rows - errors[j] ** 2, 0)),
  );
  return { rows, means: rough.map((mean, j) => mean + errors[j]), deviations, stored };
}

/** Of the two columns that are most nearly constant, the larger, which an l1 penalty is the least likely to zero. */
function constantColumn(means: Float64Array, deviations: Float64Array, far: number): number {
  const spread = (j: number): number => deviations[j] / Math.abs(means[j]);
  const [a, b] = [...means.keys()].filter((j) => spread(j) < 1 / far).sort((i, j) => spread(i) - spread(j));
  return b === undefined ? -1 : Math.abs(means[a]) > Math.abs(means[b]) ? a : b;
}

/** `keepsUnits` changes only what `standardize` asks for. */
export function* findCoordinates(
  network: Sums,
  part: Part,
  layout: WeightLayout,
  { standardize, keepsUnits }: { readonly standardize: boolean; readonly keepsUnits: boolean },
): Generator<void, Coordinates, void> {
  const { features: width, intercept, isSplit } = layout;
  const losses = part.terms.filter(({ name }) => name === "loss");
  const { rows, means, deviations, stored } = yield* columnMoments(network, losses, layout);
  const [hasKinks] = intercept ? [0] : (yield* network.reduce({ sum: [Number(part.terms.some(isLasso))] })).sum;
  const candidate =
    intercept && means[width - 1] !== 0 ? width - 1 : constantColumn(means, deviations, hasKinks ? VERY_FAR : FAR);
  const pivot = keepsUnits && !(standardize && intercept) ? -1 : candidate;

  const own = new Float64Array(3 * width);
  for (const term of part.terms) {
    const read = new Uint8Array(isSplit ? width : 0);
    const isLoss = losses.includes(term);
    if (isLoss && !isSplit) continue;
    eachEntry(term, layout, (j, value, m) => {
      read[j] = 1;
      if (isLoss) return;
      own[j] += (term.fn.simple?.a?.[m] ?? 0) * value * value;
      own[width + j]++;
    });
    // Centring would make the term read weights that its agent has no link for.
    if (read[pivot]) for (let j = 0; j < width; j++) own[2 * width + j] += isLoss ? 1 - read[j] : 1;
  }
  const { sum } = yield* network.reduce({ sum: own });
  const isConstant = (j: number): boolean => deviations[j] <= CONSTANT * Math.abs(means[j]);
  const units = deviations.map((deviation, j) => (standardize && !isConstant(j) ? deviation : 1));
  const free = units.map((_, j) => Number(sum[width + j] === 0));
  const repeats = (j: number): boolean => j !== candidate && means[j] !== 0 && isConstant(j) && isConstant(candidate);
  const aliased = new Set([...free.keys()].filter((j) => free[j] && free[candidate] && repeats(j)));
  // A column that is mostly zeros has a mean under its deviation, so sparse data need not be filled in.
  const shifts = means.map((mean, j) => {
    const gains = 2 * stored[j] >= rows && Math.abs(mean) > NEAR * deviations[j];
    return pivot >= 0 && j !== pivot && gains && !aliased.has(j) && sum[2 * width + j] === 0 ? mean / means[pivot] : 0;
  });
  const square = (j: number): number => deviations[j] ** 2 + (sum[j] * units[j] ** 2) / rows;
  // The methods that take split weights, never with an intercept, are the faster the more even the penalty is.
  const isScaled = !keepsUnits && (!isSplit || intercept);
  const scales = units.map((unit, j) => {
    const size = Math.sqrt(square(j) + (shifts[j] ? shifts[j] ** 2 * square(pivot) : means[j] ** 2)) / unit;
    // A power of two rounds nothing, and leaves a column of about the right size as it is.
    return !isScaled || !(size > 0 && size < Infinity) ? unit : unit * 2 ** Math.round(Math.log2(size));
  });
  return { scales, shifts, pivot, units, free, aliased };
}

/** The same term, as a function of u. */
export function rewritten(
  term: Term,
  layout: WeightLayout,
  { scales, shifts, pivot, units, aliased }: Coordinates,
): Term {
  const { offsets, features, classes, isSplit } = layout;
  const factors = term.name === "loss" ? units.map((_, j) => Number(!aliased.has(j))) : units;
  if (scales.every((scale, j) => scale === factors[j] && shifts[j] === 0)) return term;
  const [pivotOwner = "", pivotOffset = 0] = [...offsets].findLast(([, offset]) => offset <= pivot) ?? [];
  const withPivot = term.matrices.get(pivotOwner);
  const along = new Float64Array(term.fn.size * classes).map((_, at) => {
    const m = Math.floor(at / classes);
    if (!withPivot || isIdle(term, m)) return 0;
    return factors[pivot] * entryAt(withPivot, m, (at % classes) * features + pivot - pivotOffset);
  });
  const centredRuns = along.reduce((count, value) => count + Number(value !== 0), 0);

  function moved(matrix: SparseMatrix, offset: number): SparseMatrix {
    const { rows, columns } = matrix;
    const centred = [...shifts.keys()].filter((j) => shifts[j] !== 0 && j >= offset && j < offset + columns);
    const room = Math.min(matrix.values.length + centredRuns * centred.length, rows * columns);
    const [starts, indices, values] = [new Int32Array(rows + 1), new Int32Array(room), new Float64Array(room)];
    let stored = 0;
    for (let m = 0, p = 0; m < rows; starts[++m] = stored) {
      for (let group = 0; group < classes; group++) {
        const [base, atPivot] = [group * features - offset, along[m * classes + group]];
        for (let c = atPivot === 0 ? centred.length : 0; ; ) {
          const next = p < matrix.starts[m + 1] ? matrix.indices[p] - base : features;
          const j = Math.min(next, c < centred.length ? centred[c] : features);
          if (j >= features) break;
          let value = j === next ? matrix.values[p++] * factors[j] : 0;
          if (c < centred.length && centred[c] === j) value -= shifts[centred[c++]] * atPivot;
          // The neighbours have been told which of their weights are read.
          if (value === 0 && !isSplit) continue;
          indices[stored] = base + j;
          values[stored++] = value / scales[j];
        }
      }
    }
    return { rows, columns, starts, indices: indices.subarray(0, stored), values: values.subarray(0, stored) };
  }
  const matrices = [...term.matrices].map(([owner, matrix]) => {
    const offset = offsets.get(owner);
    return [owner, offset === undefined ? matrix : moved(matrix, offset)] as const;
  });
  return { ...term, matrices: new Map(matrices) };
}

/** An l1 penalty on single weights gives exact zeros, so the pivot's row, which now reads several, gets a term of its own. */
export function withPivotApart(term: Term): Term[] {
  const [[owner, matrix] = []] = term.matrices;
  if (!owner || !matrix || term.matrices.size > 1 || !isLasso(term)) return [term];
  const isWide = ([m]: Entry): boolean => matrix.starts[m + 1] - matrix.starts[m] > 1;
  const entries = toEntries(matrix);
  if (!entries.some(isWide)) return [term];
  return [false, true].map((wide) => {
    const own = entries.filter((entry) => isWide(entry) === wide);
    return { ...term, matrices: new Map([[owner, fromEntries(matrix.rows, matrix.columns, own)]]) };
  });
}

/** Adds `sign` times the sum of shift_j w_j to each class's pivot, in all the weights. */
export function shifted(weights: Float64Array, { shifts, pivot }: Coordinates, sign: number): Float64Array {
  const out = weights.slice();
  for (let first = 0; pivot >= 0 && first < out.length; first += shifts.length)
    out[first + pivot] += sign * shifts.reduce((sum, shift, j) => sum + shift * weights[first + j], 0);
  return out;
}
