// The memory on which the SIMD kernels work. WebAssembly reaches only its own, so large operands are made there.
//
// A slab is one such memory. It never grows and its room is handed out once, so its arrays are ordinary Float64Arrays
// that nobody has to free: the collector takes the slab when the last of them has gone.
import { binary } from "./assembly/binary.ts";

/** What assembly/kernels.ts exports. */
interface Kernels {
  multiply(matrix: number, rows: number, width: number, x: number, out: number): void;
  isWithin(vector: number, length: number, limit: number): number;
  combine(a: number, u: number, b: number, v: number, length: number, out: number): void;
  addTransposed(matrix: number, stride: number, rows: number, width: number, y: number, out: number): void;
  addQuarters(matrix: number, quarter: number, width: number, y: number, out: number): void;
  addGradient(
    A: number,
    rows: number,
    quarter: number,
    width: number,
    x: number,
    b: number,
    a: number,
    q: number,
    out: number,
  ): void;
  addGram(matrix: number, rows: number, width: number, weights: number, factors: number, out: number): void;
  substituteForwards(factor: number, size: number, count: number, vector: number): void;
  substituteBackwards(factor: number, size: number, vector: number): void;
  subtractPanel(panel: number, stride: number, depth: number, width: number, factors: number, out: number): void;
  addWide(sum: number, other: number, bytes: number, sign: number): void;
}

// TypeScript declares this only among a browser's globals.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

interface Slab {
  readonly kernels: Kernels;
  /** Where the other operands of a kernel are copied to. It keeps nothing from one operation to the next. */
  readonly scratch: Float64Array;
  /** The address of `scratch`. */
  readonly scratchAt: number;
  /** What has not been handed out. */
  free: Float64Array;
}

/** Where an array lies. Asking the array itself for its buffer and offset would cost more than a short kernel. */
export interface Place extends Omit<Slab, "free"> {
  readonly address: number;
}

// Lengths, in numbers.
const PAGE = 8192;
const CACHE_LINE = 8;
const KERNELS_OWN = 16;
const USUAL_SCRATCH = 2 ** 16;
const USUAL_ROOM = 2 ** 19;
/** An array shorter than this gains too little from the kernels. */
export const LEAST_ARRAY = 256;
/** Addresses stay below 2 GiB. */
let refusedFrom = 2 ** 28;

const places = new WeakMap<Float64Array, Place>();
let compiled: object | undefined;
let current: Slab | undefined;

const roundUp = (length: number, unit: number): number => Math.ceil(length / unit) * unit;

function newSlab(room: number, scratchLength: number): Slab | undefined {
  const first = KERNELS_OWN + roundUp(scratchLength, CACHE_LINE);
  const length = roundUp(first + room, PAGE);
  if (length >= refusedFrom) return undefined;
  try {
    compiled ??= new WebAssembly.Module(binary);
    const memory = new WebAssembly.Memory({ initial: length / PAGE, maximum: length / PAGE });
    const kernels = new WebAssembly.Instance(compiled, { env: { memory } }).exports;
    const all = new Float64Array(memory.buffer);
    return {
      kernels,
      scratch: all.subarray(KERNELS_OWN, first),
      scratchAt: 8 * KERNELS_OWN,
      free: all.subarray(first),
    };
  } catch {
    // No SIMD here, or no address space left. Each refusal costs full collections, so do not ask for as much again.
    refusedFrom = length;
    return undefined;
  }
}

function slabWith(room: number, scratchLength: number): Slab | undefined {
  if (room > USUAL_ROOM / 4 || scratchLength > USUAL_SCRATCH) {
    return newSlab(room, Math.max(scratchLength, USUAL_SCRATCH));
  }
  if (!current || current.free.length < room) current = newSlab(USUAL_ROOM, USUAL_SCRATCH);
  return current;
}

/**
 * Zeros on which the kernels can work. If it is short, or no slab is to be had, this is a plain array, and the plain
 * twins give the same bits. Copy it with `slice` before posting it to a thread, or the whole slab goes along.
 */
export function kernelArray(length: number, scratchLength = 0): Float64Array {
  const room = roundUp(length, CACHE_LINE);
  const slab = length < LEAST_ARRAY ? undefined : slabWith(room, scratchLength);
  if (!slab) return new Float64Array(length);
  const { kernels, scratch, scratchAt, free } = slab;
  const array = free.subarray(0, length);
  slab.free = free.subarray(room);
  places.set(array, { kernels, scratch, scratchAt, address: array.byteOffset });
  return array;
}

/** Undefined for a plain array, and for one so short that a kernel's call would not pay. */
export function placeOf(array: Float64Array): Place | undefined {
  return array.length < LEAST_ARRAY / 4 ? undefined : places.get(array);
}

/** A `subarray` that the kernels can still find. */
export function stretchOf(array: Float64Array, first: number, length: number): Float64Array {
  const stretch = array.subarray(first, first + length);
  const place = placeOf(array);
  if (place) places.set(stretch, { ...place, address: stretch.byteOffset });
  return stretch;
}

/** Copies the first `length` numbers to `target`, from position `at`, without making a view. */
export function copyInto(target: Float64Array, at: number, source: Float64Array, length: number): void {
  if (source.length === length) target.set(source, at);
  else for (let k = 0; k < length; k++) target[at + k] = source[k];
}
