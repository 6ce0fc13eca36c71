import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { grouped } from "../../../shared/problem/syntax/limits.ts";

/** Of one file. They keep a table within Node's default heap. `cells` takes the place of `entries` where columns are asked for by name. */
export const tableLimits = {
  columns: 1_000_000,
  rows: 10_000_000,
  entries: 30_000_000,
  cells: 100_000_000,
  classes: 100,
} as const;

export function overLimit(place: string, limit: number, what: string): InputError {
  return new InputError(`${place}: has more than the limit of ${grouped(limit)} ${what}`);
}

/** Sparse rows that grow. Row m's entries stand from starts[m] up to starts[m + 1], by ascending column. */
export class Samples {
  readonly file: string;
  readonly starts = [0];
  /** These two have room to spare at their ends. */
  indices: Int32Array;
  values: Float64Array;
  private count = 0;
  private readonly most: number;

  /** Room that is never written to takes no memory. */
  constructor(file: string, room = 1024, most: number = tableLimits.entries) {
    [this.file, this.most] = [file, most];
    this.indices = new Int32Array(Math.min(room + 1, most));
    this.values = new Float64Array(this.indices.length);
  }

  get rows(): number {
    return this.starts.length - 1;
  }

  /** Adds to the open row. Zeros are not stored. */
  add(index: number, value: number): void {
    if (value === 0) return;
    if (this.count === this.values.length) this.grow();
    this.indices[this.count] = index;
    this.values[this.count++] = value;
  }

  endRow(): void {
    if (this.rows === tableLimits.rows) throw overLimit(this.file, tableLimits.rows, "rows");
    this.starts.push(this.count);
  }

  private grow(): void {
    if (this.count === this.most) throw overLimit(this.file, this.most, "cells that are not 0");
    const room = Math.min(2 * this.count, this.most);
    const { indices, values } = this;
    this.indices = new Int32Array(room);
    this.values = new Float64Array(room);
    this.indices.set(indices);
    this.values.set(values);
  }
}
