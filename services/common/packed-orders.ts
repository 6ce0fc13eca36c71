// Writing and reading millions of numbers as JSON takes longer than fitting them, so a host that asks gets large matrices
// as bytes: its orders as one line of JSON, with a count in place of each such list, and then the lists in that order.
import { endianness } from "node:os";
import type { PartDocument } from "../../shared/problem/documents/part-document.ts";
import type { MatrixData } from "../../shared/problem/documents/schema.ts";
import type { Orders } from "../../shared/protocol/host-api.ts";
import { usesPlugIn } from "./part-traits.ts";

/** The media type. It names the order of the bytes, so machines that differ in that keep to JSON. */
export const PACKED_ORDERS = `application/vnd.proxmesh.orders-${endianness().toLowerCase()}`;

type Compressed = Extract<MatrixData, { starts: unknown }>;
type Numbers = Uint8Array | Int32Array | Float64Array;

const LEAST_ENTRIES = 20_000;
const LINE_FEED = 10;

const typesOf = ({ shape }: Compressed) => [shape[1] <= 256 ? Uint8Array : Int32Array, Float64Array] as const;
const bytesOf = ({ buffer, byteOffset, byteLength }: Numbers): Buffer => Buffer.from(buffer, byteOffset, byteLength);

/** A part with a plug-in's function is checked again at its host, so it keeps its lists. */
function matricesOf(parts: readonly PartDocument[]): Compressed[] {
  return parts
    .flatMap((part) => (usesPlugIn(part) ? [] : (part.cost ?? [])))
    .flatMap(({ A }) => (typeof A === "object" && "starts" in A ? A : []));
}

const partsOf = ({ runs }: Orders): PartDocument[] =>
  runs.flatMap(({ assignment }) => (assignment?.parts ?? []) as PartDocument[]);

/** Undefined if JSON will do. Each list is converted only when its turn comes. */
export function packOrders(orders: Orders): Iterable<Buffer> | undefined {
  const matrices = matricesOf(partsOf(orders)).filter(
    ({ values }) => values.length >= LEAST_ENTRIES || !Array.isArray(values),
  );
  if (matrices.length === 0) return undefined;
  const counts = new Map<unknown, object>(
    matrices.map((matrix) => [matrix, { ...matrix, indices: matrix.values.length, values: matrix.values.length }]),
  );
  return (function* () {
    yield Buffer.from(`${JSON.stringify(orders, (_, value) => counts.get(value) ?? value)}\n`);
    for (const matrix of matrices) {
      for (const [k, Type] of typesOf(matrix).entries()) {
        const list: ArrayLike<number> = k === 0 ? matrix.indices : matrix.values;
        yield bytesOf(list instanceof Type ? list : new Type(list));
      }
    }
  })();
}

/** Fit to be compiled. Its large matrices hold typed arrays, which are filled as the bytes arrive. */
export async function unpackOrders(chunks: AsyncIterable<Buffer>): Promise<Orders> {
  const line: Buffer[] = [];
  let orders: Orders | undefined;
  const unfilled: Buffer[] = [];
  for await (let chunk of chunks) {
    if (!orders) {
      const end = chunk.indexOf(LINE_FEED);
      line.push(end < 0 ? chunk : chunk.subarray(0, end));
      if (end < 0) continue;
      orders = JSON.parse(Buffer.concat(line).toString()) as Orders;
      for (const matrix of matricesOf(partsOf(orders))) {
        const count: unknown = matrix.values;
        if (typeof count !== "number") continue;
        const [indices, values] = typesOf(matrix).map((Type) => new Type(count));
        Object.assign(matrix, { indices, values });
        if (count > 0) unfilled.push(bytesOf(indices), bytesOf(values));
      }
      chunk = chunk.subarray(end + 1);
    }
    while (chunk.length > 0 && unfilled.length > 0) {
      const copied = chunk.copy(unfilled[0]);
      [chunk, unfilled[0]] = [chunk.subarray(copied), unfilled[0].subarray(copied)];
      if (unfilled[0].length === 0) unfilled.shift();
    }
  }
  if (!orders || unfilled.length > 0) throw new Error("the orders were cut short");
  return orders;
}

/** The memory of the matrices that were unpacked, which a thread can take over. */
export function buffersOf(parts: readonly PartDocument[]): ArrayBuffer[] {
  return matricesOf(parts)
    .flatMap(({ indices, values }): unknown[] => [indices, values])
    .flatMap((list) => (ArrayBuffer.isView(list) ? (list.buffer as ArrayBuffer) : []));
}
