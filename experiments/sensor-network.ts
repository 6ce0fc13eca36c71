// Random instances of state estimation: each agent measures a few linear functions of one common state.

import { Matrix, QrDecomposition } from "ml-matrix";
import { normal, type Random } from "../shared/linalg/random.ts";
import { piecesOf } from "../shared/problem/syntax/links.ts";

export interface Measurements {
  readonly A: number[][];
  readonly b: number[];
}

export function normalVector(random: Random, size: number, deviation = 1): number[] {
  return Array.from({ length: size }, () => deviation * normal(random));
}

/** Standard normal rows, and their values at `state` with normal noise of the given deviation. */
export function measure(random: Random, state: readonly number[], rows: number, noise: number): Measurements {
  const A = Array.from({ length: rows }, () => normalVector(random, state.length));
  return { A, b: A.map((row) => row.reduce((sum, value, k) => sum + value * state[k], noise * normal(random))) };
}

/** The central least-squares estimate. */
export function leastSquares(all: readonly Measurements[]): number[] {
  const A = new Matrix(all.flatMap((own) => own.A));
  return new QrDecomposition(A).solve(Matrix.columnVector(all.flatMap((own) => own.b))).to1DArray();
}

export function agentName(index: number): string {
  return `s${index + 1}`;
}

/**
 * Joins the closest pairs of random points in a square, until `connectivity` of all pairs are joined. It draws again
 * if that leaves the graph in pieces.
 */
export function geometricLinks(random: Random, agents: number, connectivity: number): [string, string][] {
  for (;;) {
    const places = Array.from({ length: agents }, () => [random(), random()]);
    const pairs = places
      .flatMap(([x, y], a) => places.slice(0, a).map(([u, v], b) => ({ a, b, distance: Math.hypot(x - u, y - v) })))
      .sort((one, other) => one.distance - other.distance);
    const links = pairs.slice(0, Math.max(agents - 1, Math.round(connectivity * pairs.length)));
    const pieces = piecesOf(
      agents,
      links.map(({ a, b }) => [a, b]),
    );
    if (pieces.length === 1) return links.map(({ a, b }) => [agentName(a), agentName(b)]);
  }
}
