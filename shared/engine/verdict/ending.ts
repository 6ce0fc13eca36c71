// What the verdict hands on: a checked point, and how a run ends.
import type { Certificate, Proof } from "../../checker/check.ts";
import type { Conditions } from "../../checker/conditions.ts";
import type { FitProof } from "../../checker/fit.ts";
import type { Block } from "../../problem/parts/local-model.ts";
import type { Culprit, Progress, Share } from "../../protocol/share.ts";
import type { HaltNotice } from "../halts.ts";
import { HUGE } from "../spanning-tree.ts";
import type { Proved } from "./prover.ts";
import type { Setting } from "./setting.ts";
import { LEAST_WEIGHT } from "./tolerances.ts";

/** One agent's part of a point that the network has checked. */
export interface CheckedPoint {
  /** The same for all agents, and for no other point. */
  readonly name: string;
  readonly x: Float64Array;
  readonly progress: Progress;
  readonly ownResiduals: { readonly primal: number; readonly dual: number };
  /** The worst residual. */
  readonly score: number;
  readonly duals: Share["duals"];
}

/** What a check tells of its point, whichever kind of verdict made it. */
export interface Figures {
  readonly objective: number;
  readonly primal: number;
  readonly dual: number;
  readonly own: CheckedPoint["ownResiduals"];
  readonly duals: Share["duals"];
}

/** A convex verdict is a `Proof`, which only the checker makes. Non-convex equations have no more than a local optimum. */
export type Outcome = Proof | FitProof | "local optimum" | HaltNotice["status"];

export interface Ending {
  readonly outcome: Outcome;
  readonly message?: string;
  readonly culprits?: Share["culprits"];
  readonly point?: CheckedPoint;
  readonly certificate?: Certificate;
}

export const statusOf = (outcome: Outcome): Share["status"] =>
  typeof outcome === "object" ? outcome.claim.status : outcome === "local optimum" ? "solved" : outcome;

export const figure = (value: number): number | null => (Math.abs(value) < HUGE / 2 ? value : null);

/** A block's multipliers under its name or those of its rows. They are only asked for if it has a name. */
export function namedDuals({ name, rowNames }: Block, multipliers: () => Iterable<number> | undefined): Share["duals"] {
  const given = (name ?? rowNames) === undefined ? undefined : multipliers();
  if (!given) return [];
  const values = Array.from(given, (value) => (figure(value) ?? 0) + 0);
  return rowNames?.map((rowName, m) => [rowName, [values[m]]]) ?? [[name as string, values]];
}

export const dualsOf = ({ readings }: Conditions): Share["duals"] =>
  readings.flatMap(({ block, at, dual }) => namedDuals(block, () => block.fn.multipliers?.(at, dual)));

const ENDLESS =
  "The objective falls without end along a direction that the constraints allow. A bound or a cost term may be missing.";
const LEVEL =
  "The problem has no minimiser: the objective keeps falling as x grows, towards a level that it never reaches. " +
  "Data that a logistic model separates does this. Add a regulariser, such as `l2`, or bounds.";
/** An agent sends this many rows of one term, or variables, at most. */
const MOST_CULPRITS = 50;

function heaviest(culprits: Culprit[], most: number): Culprit[] {
  const largest = culprits.reduce((top, { weight }) => Math.max(top, Math.abs(weight)), 0);
  const heavy = culprits.filter(({ weight }) => Math.abs(weight) > LEAST_WEIGHT * largest);
  return heavy.sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight)).slice(0, most);
}

/** With this agent's rows of a contradiction, or its coordinates of a ray. */
export function endingOf({ proof, readings }: Proved, { model, scales, index }: Setting): Ending {
  const { claim, certificate } = proof;
  if (claim.status === "solved") return { outcome: proof, certificate };
  if (claim.status === "unbounded") {
    const own = certificate.ray?.subarray(0, model.shared && index > 0 ? 0 : model.size) ?? [];
    const moves = Array.from(own, (move, k) => ({ index: k, weight: move * scales.columns[k] }));
    return {
      outcome: proof,
      certificate,
      message: claim.isLevel ? LEVEL : ENDLESS,
      culprits: heaviest(moves, MOST_CULPRITS),
    };
  }
  const culprits = readings.flatMap(({ block: { place, name, rowNames, fn }, dual }, b) => {
    const rows = Array.from(dual, (force, m): Culprit => {
      const weight = Math.abs(force) * scales.rows[b][m];
      if (rowNames) return { place: "", name: rowNames[m], weight };
      return { place, ...(name !== undefined && { name }), ...(fn.separable && fn.size > 1 && { index: m }), weight };
    });
    return heaviest(rows, fn.separable ? MOST_CULPRITS : 1);
  });
  return { outcome: proof, certificate, message: "The constraints contradict each other.", culprits };
}
