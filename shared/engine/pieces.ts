import type { Plan } from "../problem/planning/plan.ts";
import { piecesOf } from "../problem/syntax/links.ts";
import { listed } from "../problem/syntax/wording.ts";

/**
 * Why the run cannot go on over the links that are up, or undefined if it can. A shared problem needs any connected
 * network; any other needs each of its links, since each carries variables of its own.
 */
export function describeDisconnection(plan: Plan, isDown: (a: number, b: number) => boolean): string | undefined {
  const nameOf = (agent: number): string => plan.agents[agent].name;
  const down = plan.links.filter(([a, b]) => isDown(a, b));
  if (down.length === 0) return undefined;
  const pieces = piecesOf(
    plan.agents.length,
    plan.links.filter(([a, b]) => !isDown(a, b)),
  );
  if (pieces.length > piecesOf(plan.agents.length, plan.links).length) {
    const named = pieces.map((piece) => `{${listed(piece.map(nameOf), ", ")}}`);
    return `The network is in ${pieces.length} pieces: ${listed(named, " ")}.`;
  }
  if (plan.shared) return undefined;
  return `The problem needs links that are down: ${listed(
    down.map(([a, b]) => `${nameOf(a)} to ${nameOf(b)}`),
    ", ",
  )}.`;
}
