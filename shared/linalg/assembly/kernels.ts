// AssemblyScript, which scripts/build-kernels.mjs compiles to WebAssembly. Vectors and matrices are addresses of f64,
// and a stride is the bytes from one row to the next.
//
// Each kernel rounds exactly as its plain twin does. A sum along a row keeps its even and odd terms apart, as the two
// lanes of a register do; a sum down a column takes the rows in order, unless it is given a `quarter`: see
// `quarterOf` among the twins.

function at(vector: usize, k: i32): f64 {
  return load<f64>(vector + (k << 3));
}

function put(vector: usize, k: i32, value: f64): void {
  store<f64>(vector + (k << 3), value);
}

function multiplyAdd(sum: v128, address: usize, factor: v128): v128 {
  return f64x2.add(sum, f64x2.mul(v128.load(address), factor));
}

function total(lanes: v128): f64 {
  return f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1);
}

/** The whole of a row's product with x, given the lanes' sums up to `from`, which is even. */
function finishRow(lanes: v128, row: usize, x: usize, from: i32, width: i32): f64 {
  let k = from;
  for (; k + 1 < width; k += 2) lanes = multiplyAdd(lanes, row + (k << 3), v128.load(x + (k << 3)));
  return k < width ? total(lanes) + at(row, k) * at(x, k) : total(lanes);
}

/** Stores the lanes' sums of four rows with x at `out`. The width is a multiple of 4. */
function sumFourRows(a: usize, stride: i32, x: usize, width: i32, out: usize): void {
  const b = a + stride;
  const c = b + stride;
  const d = c + stride;
  let sumA = f64x2.splat(0);
  let sumB = sumA;
  let sumC = sumA;
  let sumD = sumA;
  for (let k: usize = 0, end: usize = width << 3; k < end; k += 32) {
    const low = v128.load(x + k);
    const high = v128.load(x + k, 16);
    sumA = f64x2.add(multiplyAdd(sumA, a + k, low), f64x2.mul(v128.load(a + k, 16), high));
    sumB = f64x2.add(multiplyAdd(sumB, b + k, low), f64x2.mul(v128.load(b + k, 16), high));
    sumC = f64x2.add(multiplyAdd(sumC, c + k, low), f64x2.mul(v128.load(c + k, 16), high));
    sumD = f64x2.add(multiplyAdd(sumD, d + k, low), f64x2.mul(v128.load(d + k, 16), high));
  }
  v128.store(out, sumA);
  v128.store(out, sumB, 16);
  v128.store(out, sumC, 32);
  v128.store(out, sumD, 48);
}

/** The first 128 bytes of the memory are the kernels' own. */
const LANES: usize = 0;
const FACTORS: usize = 64;

/** The products land `gap` numbers apart. */
function multiplyFourRows(a: usize, stride: i32, width: i32, x: usize, out: usize, gap: i32): void {
  const most = width & ~3;
  sumFourRows(a, stride, x, most, LANES);
  for (let r = 0; r < 4; r++) put(out, r * gap, finishRow(v128.load(LANES + (r << 4)), a + r * stride, x, most, width));
}

/** out = A x. Its rounding does not depend on the order of the rows, so it always reads in quarters. */
export function multiply(matrix: usize, rows: i32, width: i32, x: usize, out: usize): void {
  const stride = width << 3;
  const quarter = rows >> 2;
  for (let m = 0; m < quarter; m++) {
    multiplyFourRows(matrix + m * stride, quarter * stride, width, x, out + (m << 3), quarter);
  }
  for (let m = 4 * quarter; m < rows; m++) put(out, m, finishRow(f64x2.splat(0), matrix + m * stride, x, 0, width));
}

function addFourRows(a: usize, stride: i32, width: i32, y: usize, out: usize): void {
  const b = a + stride;
  const c = b + stride;
  const d = c + stride;
  const yA = v128.load64_splat(y);
  const yB = v128.load64_splat(y, 8);
  const yC = v128.load64_splat(y, 16);
  const yD = v128.load64_splat(y, 24);
  for (let k: usize = 0, end: usize = (width & ~3) << 3; k < end; k += 32) {
    let low = multiplyAdd(v128.load(out + k), a + k, yA);
    let high = f64x2.add(v128.load(out + k, 16), f64x2.mul(v128.load(a + k, 16), yA));
    low = multiplyAdd(low, b + k, yB);
    high = f64x2.add(high, f64x2.mul(v128.load(b + k, 16), yB));
    low = multiplyAdd(low, c + k, yC);
    high = f64x2.add(high, f64x2.mul(v128.load(c + k, 16), yC));
    v128.store(out + k, multiplyAdd(low, d + k, yD));
    v128.store(out + k, f64x2.add(high, f64x2.mul(v128.load(d + k, 16), yD)), 16);
  }
  for (let k = width & ~3; k < width; k++) {
    put(out, k, at(out, k) + at(a, k) * at(y, 0) + at(b, k) * at(y, 1) + at(c, k) * at(y, 2) + at(d, k) * at(y, 3));
  }
}

/** out = a u + b v */
export function combine(a: f64, u: usize, b: f64, v: usize, length: i32, out: usize): void {
  const timesU = f64x2.splat(a);
  const timesV = f64x2.splat(b);
  for (let k: usize = 0, end: usize = (length & ~3) << 3; k < end; k += 32) {
    const low = multiplyAdd(f64x2.mul(v128.load(u + k), timesU), v + k, timesV);
    const high = f64x2.add(f64x2.mul(v128.load(u + k, 16), timesU), f64x2.mul(v128.load(v + k, 16), timesV));
    v128.store(out + k, low);
    v128.store(out + k, high, 16);
  }
  for (let k = length & ~3; k < length; k++) put(out, k, a * at(u, k) + b * at(v, k));
}

/** Whether every magnitude is below the limit. NaN is not. */
export function isWithin(vector: usize, length: i32, limit: f64): bool {
  const limits = f64x2.splat(limit);
  let within = i64x2.splat(-1);
  for (let k: usize = 0, end: usize = (length & ~1) << 3; k < end; k += 16) {
    within = v128.and(within, f64x2.lt(f64x2.abs(v128.load(vector + k)), limits));
  }
  return i64x2.all_true(within) && abs(at(vector, length - 1)) < limit;
}

/** out += A' y */
export function addTransposed(matrix: usize, stride: i32, rows: i32, width: i32, y: usize, out: usize): void {
  let m = 0;
  for (; m + 3 < rows; m += 4) addFourRows(matrix + m * stride, stride, width, y + (m << 3), out);
  for (; m < rows; m++) combine(1, out, at(y, m), matrix + m * stride, width, out);
}

/** out += A' y, for the first four quarters. */
export function addQuarters(matrix: usize, quarter: i32, width: i32, y: usize, out: usize): void {
  const stride = width << 3;
  for (let m = 0; m < quarter; m++) {
    for (let r = 0; r < 4; r++) put(FACTORS, r, at(y, m + r * quarter));
    addFourRows(matrix + m * stride, quarter * stride, width, FACTORS, out);
  }
}

/** out += A' (a (A x - b) + q). Four rows are still in the cache when their second product comes. */
export function addGradient(
  matrix: usize,
  rows: i32,
  quarter: i32,
  width: i32,
  x: usize,
  b: usize,
  a: usize,
  q: usize,
  out: usize,
): void {
  const stride = width << 3;
  for (let first = 0; first < quarter; first++) {
    multiplyFourRows(matrix + first * stride, quarter * stride, width, x, FACTORS, 1);
    for (let r = 0, m = first; r < 4; r++, m += quarter)
      put(FACTORS, r, at(a, m) * (at(FACTORS, r) - at(b, m)) + at(q, m));
    addFourRows(matrix + first * stride, quarter * stride, width, FACTORS, out);
  }
  for (let m = 4 * quarter; m < rows; m += 4) {
    const count = min(4, rows - m);
    multiply(matrix + m * stride, count, width, x, FACTORS);
    for (let r = 0; r < count; r++) put(FACTORS, r, at(a, m + r) * (at(FACTORS, r) - at(b, m + r)) + at(q, m + r));
    addTransposed(matrix + m * stride, stride, count, width, FACTORS, out);
  }
}

/** Adds A' diag(weights) A to the lower triangle of `out`. `factors` is room for one number a row. */
export function addGram(matrix: usize, rows: i32, width: i32, weights: usize, factors: usize, out: usize): void {
  const stride = width << 3;
  for (let i = 0; i < width; i++) {
    for (let m = 0; m < rows; m++) put(factors, m, at(weights, m) * at(matrix + m * stride, i));
    addTransposed(matrix, stride, rows, i + 1, factors, out + i * stride);
  }
}

/** Overwrites the first `count` entries of b with the solution of L x = b. */
export function substituteForwards(factor: usize, size: i32, count: i32, vector: usize): void {
  const stride = size << 3;
  let i = 0;
  for (; i + 3 < count; i += 4) {
    sumFourRows(factor + i * stride, stride, vector, i, LANES);
    for (let r = 0; r < 4; r++) {
      const sum = finishRow(v128.load(LANES + (r << 4)), factor + (i + r) * stride, vector, i, i + r);
      put(vector, i + r, at(vector, i + r) - sum);
    }
  }
  for (; i < count; i++) put(vector, i, at(vector, i) - finishRow(f64x2.splat(0), factor + i * stride, vector, 0, i));
}

/** Overwrites b with the solution of L' x = b. */
export function substituteBackwards(factor: usize, size: i32, vector: usize): void {
  const stride = size << 3;
  for (let end = size; end > 0; end -= 4) {
    const first = max(end - 4, 0);
    for (let i = end - 1; i >= first; i--) {
      const value = -at(vector, i);
      put(FACTORS, end - 1 - i, value);
      for (let k = first; k < i; k++) put(vector, k, at(vector, k) + at(factor + i * stride, k) * value);
    }
    if (first > 0) addFourRows(factor + (end - 1) * stride, -stride, first, FACTORS, vector);
  }
}

/**
 * Takes from four rows at `out` their combinations of the `depth` rows of `panel`. `factors` has four numbers for each of
 * those. The width is rounded up to a multiple of 4.
 */
export function subtractPanel(panel: usize, stride: i32, depth: i32, width: i32, factors: usize, out: usize): void {
  for (let k: usize = 0, end: usize = width << 3; k < end; k += 32) {
    const a = out + k;
    const b = a + stride;
    const c = b + stride;
    const d = c + stride;
    let lowA = v128.load(a);
    let highA = v128.load(a, 16);
    let lowB = v128.load(b);
    let highB = v128.load(b, 16);
    let lowC = v128.load(c);
    let highC = v128.load(c, 16);
    let lowD = v128.load(d);
    let highD = v128.load(d, 16);
    for (let row = panel + k, y = factors, last = factors + (depth << 5); y < last; row += stride, y += 32) {
      const low = v128.load(row);
      const high = v128.load(row, 16);
      let factor = v128.load64_splat(y);
      lowA = f64x2.sub(lowA, f64x2.mul(low, factor));
      highA = f64x2.sub(highA, f64x2.mul(high, factor));
      factor = v128.load64_splat(y, 8);
      lowB = f64x2.sub(lowB, f64x2.mul(low, factor));
      highB = f64x2.sub(highB, f64x2.mul(high, factor));
      factor = v128.load64_splat(y, 16);
      lowC = f64x2.sub(lowC, f64x2.mul(low, factor));
      highC = f64x2.sub(highC, f64x2.mul(high, factor));
      factor = v128.load64_splat(y, 24);
      lowD = f64x2.sub(lowD, f64x2.mul(low, factor));
      highD = f64x2.sub(highD, f64x2.mul(high, factor));
    }
    v128.store(a, lowA);
    v128.store(a, highA, 16);
    v128.store(b, lowB);
    v128.store(b, highB, 16);
    v128.store(c, lowC);
    v128.store(c, highC, 16);
    v128.store(d, lowD);
    v128.store(d, highD, 16);
  }
}

/** Returns the carry. */
function addWord(sum: usize, other: usize, flip: u64, carry: u64): u64 {
  const a = load<u64>(sum);
  const b = load<u64>(other) ^ flip;
  const total = a + b + carry;
  store<u64>(sum, total);
  return ((a & b) | ((a | b) & ~total)) >> 63;
}

/** Adds whole numbers of 32 bytes each to those at `sum`, or subtracts them if `sign` is -1 and not 0. */
export function addWide(sum: usize, other: usize, bytes: usize, sign: i32): void {
  const flip = <u64>(<i64>sign);
  for (let k: usize = 0; k < bytes; k += 32) {
    const low = addWord(sum + k + 8, other + k + 8, flip, addWord(sum + k, other + k, flip, flip & 1));
    addWord(sum + k + 24, other + k + 24, flip, addWord(sum + k + 16, other + k + 16, flip, low));
  }
}
