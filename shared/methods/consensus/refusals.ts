import type { Part } from "../../problem/parts/part.ts";

export function refuseUnlessShared(shared: boolean): string | undefined {
  return shared ? undefined : "needs one vector common to all agents (`shared`), but here each agent has its own";
}

/** A gradient tracker takes plain gradient steps, so it has no way to meet a constraint or a kink. */
export function refuseUnlessSmooth(part: Part, { shared }: { readonly shared: boolean }): string | undefined {
  if (!shared) return refuseUnlessShared(shared);
  const term = part.terms.find(({ isConstraint, fn }) => isConstraint || !fn.smooth);
  if (!term) return undefined;
  return term.isConstraint
    ? `needs a problem without constraints, but ${term.place} is one`
    : `needs costs with a Lipschitz gradient, but ${term.place} (${term.fn.spec.fn}) has none`;
}
